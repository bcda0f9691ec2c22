SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA dbos;
CREATE FUNCTION dbos.enqueue_workflow(workflow_name text, queue_name text, positional_args json[] DEFAULT ARRAY[]::json[], named_args json DEFAULT '{}'::json, class_name text DEFAULT NULL::text, config_name text DEFAULT NULL::text, workflow_id text DEFAULT NULL::text, app_version text DEFAULT NULL::text, timeout_ms bigint DEFAULT NULL::bigint, deadline_epoch_ms bigint DEFAULT NULL::bigint, deduplication_id text DEFAULT NULL::text, priority integer DEFAULT NULL::integer, queue_partition_key text DEFAULT NULL::text, authenticated_user text DEFAULT NULL::text, authenticated_roles text DEFAULT NULL::text, delay_until_epoch_ms bigint DEFAULT NULL::bigint, application_name text DEFAULT NULL::text, object_name text DEFAULT NULL::text, object_id text DEFAULT NULL::text) RETURNS text
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    v_workflow_id TEXT;
    v_serialized_inputs TEXT;
    v_owner_xid TEXT;
    v_recovery_attempts INT4 := 0;
    v_priority INT4;
    v_status TEXT;
BEGIN
    -- Validate required parameters
    IF workflow_name IS NULL OR workflow_name = '' THEN
        RAISE EXCEPTION 'Workflow name cannot be null or empty';
    END IF;
    IF queue_name IS NULL OR queue_name = '' THEN
        RAISE EXCEPTION 'Queue name cannot be null or empty';
    END IF;
    IF named_args IS NOT NULL AND jsonb_typeof(named_args::jsonb) != 'object' THEN
        RAISE EXCEPTION 'Named args must be a JSON object';
    END IF;
    IF workflow_id IS NOT NULL AND workflow_id = '' THEN
        RAISE EXCEPTION 'Workflow ID cannot be an empty string if provided.';
    END IF;
    IF delay_until_epoch_ms IS NOT NULL AND delay_until_epoch_ms < 0 THEN
        RAISE EXCEPTION 'delay_until_epoch_ms must be >= 0';
    END IF;
    IF (object_name IS NULL) != (object_id IS NULL) THEN
        RAISE EXCEPTION 'object_name and object_id must be given together';
    END IF;
    IF object_name = '' OR object_id = '' THEN
        RAISE EXCEPTION 'object_name and object_id cannot be empty strings';
    END IF;
    IF object_name IS NOT NULL AND (class_name IS NOT NULL OR config_name IS NOT NULL) THEN
        RAISE EXCEPTION 'object_name and object_id cannot be combined with class_name or config_name';
    END IF;
    v_workflow_id := COALESCE(workflow_id, gen_random_uuid()::TEXT);
    v_owner_xid := gen_random_uuid()::TEXT;
    v_priority := COALESCE(priority, 0);
    v_serialized_inputs := json_build_object(
        'positionalArgs', positional_args,
        'namedArgs', named_args
    )::TEXT;
    v_status := CASE WHEN delay_until_epoch_ms IS NULL THEN 'ENQUEUED' ELSE 'DELAYED' END;
    INSERT INTO "dbos".workflow_status (
        workflow_uuid, status,
        name, class_name, config_name,
        queue_name, deduplication_id, priority, queue_partition_key,
        application_version,
        recovery_attempts,
        workflow_timeout_ms, workflow_deadline_epoch_ms,
        parent_workflow_id, owner_xid, serialization,
        authenticated_user, authenticated_roles,
        delay_until_epoch_ms, application_name,
        object_name, object_id
    ) VALUES (
        v_workflow_id, v_status,
        workflow_name, class_name, config_name,
        queue_name, deduplication_id, v_priority, queue_partition_key,
        app_version,
        v_recovery_attempts,
        timeout_ms, deadline_epoch_ms,
        NULL, v_owner_xid, 'portable_json',
        authenticated_user, authenticated_roles,
        delay_until_epoch_ms, application_name,
        object_name, object_id
    )
    ON CONFLICT (workflow_uuid)
    DO UPDATE SET
        updated_at = EXCLUDED.updated_at;
    INSERT INTO "dbos".workflow_input (
        workflow_uuid, inputs
    ) VALUES (
        v_workflow_id, v_serialized_inputs
    )
    ON CONFLICT (workflow_uuid) DO NOTHING;
    RETURN v_workflow_id;
EXCEPTION
    WHEN unique_violation THEN
        RAISE EXCEPTION 'DBOS queue duplicated'
            USING DETAIL = format('Workflow %s with queue %s and deduplication ID %s already exists', v_workflow_id, queue_name, deduplication_id),
                ERRCODE = 'unique_violation';
END;
$$;
CREATE FUNCTION dbos.notifications_function() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    payload text := NEW.destination_uuid || '::' || NEW.topic;
BEGIN
    PERFORM pg_notify('dbos_notifications_channel', payload);
    RETURN NEW;
END;
$$;
CREATE FUNCTION dbos.send_message(destination_id text, message json, topic text DEFAULT NULL::text, message_id text DEFAULT NULL::text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    v_topic TEXT := COALESCE(topic, '__null__topic__');
    v_message_id TEXT := COALESCE(message_id, gen_random_uuid()::TEXT);
BEGIN
    INSERT INTO "dbos".notifications (
        destination_uuid, topic, message, message_uuid, serialization
    ) VALUES (
        destination_id, v_topic, message, v_message_id, 'portable_json'
    )
    ON CONFLICT (message_uuid) DO NOTHING;
    UPDATE "dbos".workflow_status
    -- Status is tested in SET, not WHERE, so the planner cannot scan idx_workflow_status_suspended.
    SET delay_until_epoch_ms = CASE WHEN status = 'SUSPENDED' THEN 0 ELSE delay_until_epoch_ms END
    WHERE workflow_uuid = destination_id
        AND suspend_key = v_topic;
EXCEPTION
    WHEN foreign_key_violation THEN
        RAISE EXCEPTION 'DBOS non-existent workflow'
            USING DETAIL = format('Destination workflow %s does not exist', destination_id),
                ERRCODE = 'foreign_key_violation';
END;
$$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE dbos.application_versions (
    version_id text NOT NULL,
    version_name text NOT NULL,
    version_timestamp bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    created_at bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    application_name text
);
CREATE TABLE dbos.dbos_migrations (
    version bigint NOT NULL
);
CREATE TABLE dbos.durable_object_state (
    application_name text NOT NULL,
    object_name text NOT NULL,
    object_id text NOT NULL,
    key text NOT NULL,
    value text NOT NULL,
    serialization text,
    updated_at bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * 1000.0))::bigint NOT NULL
);
CREATE TABLE dbos.event_dispatch_kv (
    service_name text NOT NULL,
    workflow_fn_name text NOT NULL,
    key text NOT NULL,
    value text,
    update_seq numeric(38,0),
    update_time numeric(38,15)
);
CREATE TABLE dbos.external_objects (
    object_key text NOT NULL,
    store_id text NOT NULL,
    workflow_uuid text NOT NULL,
    created_at bigint NOT NULL
);
CREATE TABLE dbos.notifications (
    message_uuid text DEFAULT gen_random_uuid() NOT NULL,
    destination_uuid text NOT NULL,
    topic text,
    message text NOT NULL,
    created_at_epoch_ms bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    serialization text,
    consumed boolean DEFAULT false NOT NULL,
    consumed_by_function_id integer
);
CREATE TABLE dbos.operation_outputs (
    workflow_uuid text NOT NULL,
    function_id integer NOT NULL,
    function_name text DEFAULT ''::text NOT NULL,
    output text,
    error text,
    child_workflow_id text,
    started_at_epoch_ms bigint,
    completed_at_epoch_ms bigint,
    serialization text,
    application_name text,
    retention_timestamp bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL
);
CREATE TABLE dbos.queues (
    queue_id text DEFAULT (gen_random_uuid())::text NOT NULL,
    name text NOT NULL,
    concurrency integer,
    worker_concurrency integer,
    rate_limit_max integer,
    rate_limit_period_sec double precision,
    priority_enabled boolean DEFAULT false NOT NULL,
    partition_queue boolean DEFAULT false NOT NULL,
    polling_interval_sec double precision DEFAULT 1.0 NOT NULL,
    created_at bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    updated_at bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    application_name text,
    partition_concurrency integer,
    partition_worker_concurrency integer,
    partition_rate_limit_max integer,
    partition_rate_limit_period_sec double precision
);
CREATE TABLE dbos.streams (
    workflow_uuid text NOT NULL,
    key text NOT NULL,
    value text NOT NULL,
    "offset" integer NOT NULL,
    function_id integer DEFAULT 0 NOT NULL,
    serialization text
);
CREATE TABLE dbos.workflow_events (
    workflow_uuid text NOT NULL,
    key text NOT NULL,
    value text NOT NULL,
    serialization text
);
CREATE TABLE dbos.workflow_events_history (
    workflow_uuid text NOT NULL,
    function_id integer NOT NULL,
    key text NOT NULL,
    value text NOT NULL,
    serialization text
);
CREATE TABLE dbos.workflow_input (
    workflow_uuid text NOT NULL,
    inputs text,
    retention_timestamp bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * 1000.0))::bigint NOT NULL
);
CREATE TABLE dbos.workflow_output (
    workflow_uuid text NOT NULL,
    output text,
    error text,
    retention_timestamp bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL
);
CREATE TABLE dbos.workflow_schedules (
    schedule_id text NOT NULL,
    schedule_name text NOT NULL,
    workflow_name text NOT NULL,
    workflow_class_name text,
    schedule text NOT NULL,
    status text DEFAULT 'ACTIVE'::text NOT NULL,
    context text NOT NULL,
    last_fired_at text,
    automatic_backfill boolean DEFAULT false NOT NULL,
    cron_timezone text,
    queue_name text,
    application_name text,
    object_name text,
    object_id text,
    queue_partition_key text
);
CREATE TABLE dbos.workflow_status (
    workflow_uuid text NOT NULL,
    status text,
    name text,
    authenticated_user text,
    assumed_role text,
    authenticated_roles text,
    request text,
    output text,
    error text,
    executor_id text,
    created_at bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * 1000.0))::bigint NOT NULL,
    updated_at bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * 1000.0))::bigint NOT NULL,
    application_version text,
    application_id text,
    class_name character varying(255) DEFAULT NULL::character varying,
    config_name character varying(255) DEFAULT NULL::character varying,
    recovery_attempts bigint DEFAULT 0,
    queue_name text,
    workflow_timeout_ms bigint,
    workflow_deadline_epoch_ms bigint,
    inputs text,
    started_at_epoch_ms bigint,
    deduplication_id text,
    priority integer DEFAULT 0 NOT NULL,
    queue_partition_key text,
    forked_from text,
    owner_xid text,
    parent_workflow_id text,
    serialization text,
    delay_until_epoch_ms bigint,
    was_forked_from boolean DEFAULT false NOT NULL,
    rate_limited boolean DEFAULT false NOT NULL,
    completed_at bigint,
    attributes jsonb,
    schedule_name text,
    debounce_deadline_epoch_ms bigint,
    is_debounced boolean DEFAULT false NOT NULL,
    application_name text,
    creator_xid text,
    suspend_key text,
    archive_pending boolean,
    result_waiter_ids text[],
    object_name text,
    object_id text
);
CREATE TABLE public.pgpc_documents (
    job_id text NOT NULL,
    name text NOT NULL,
    content bytea NOT NULL
);
CREATE TABLE public.pgpc_format (
    version integer NOT NULL
);
CREATE SEQUENCE public.pgpc_format_version_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.pgpc_format_version_seq OWNED BY public.pgpc_format.version;
CREATE TABLE public.pgpc_jobs (
    id text NOT NULL,
    owner text NOT NULL,
    idempotency_key text,
    digest text NOT NULL,
    kind text NOT NULL,
    outline json NOT NULL,
    status text NOT NULL,
    chunks_done bigint NOT NULL,
    progress double precision NOT NULL,
    estimate json,
    error json,
    created_at double precision NOT NULL,
    finished_at double precision
);
CREATE TABLE public.pgpc_workers (
    id text NOT NULL,
    heartbeats bigint NOT NULL
);
ALTER TABLE ONLY public.pgpc_format ALTER COLUMN version SET DEFAULT nextval('public.pgpc_format_version_seq'::regclass);
INSERT INTO dbos.application_versions VALUES ('0fcd49da-943c-49ca-936f-e1c9cbd04de2', '1', 1797744094743, 1797744094743, 'pgpc');
INSERT INTO dbos.dbos_migrations VALUES (142);
INSERT INTO dbos.operation_outputs VALUES ('066309ea28ea6b15cf96c1969cde5f08', 1, 'chunk.v1', NULL, NULL, '066309ea28ea6b15cf96c1969cde5f08-0', 1797744095963, 1797744095982, NULL, 'pgpc', 1797744095969);
INSERT INTO dbos.operation_outputs VALUES ('066309ea28ea6b15cf96c1969cde5f08', 2, 'DBOS.getResult', 'null', NULL, '066309ea28ea6b15cf96c1969cde5f08-0', 1797744095987, 1797744096204, 'portable_json', 'pgpc', 1797744096206);
INSERT INTO dbos.operation_outputs VALUES ('066309ea28ea6b15cf96c1969cde5f08', 3, 'take_in.v1', '0', NULL, NULL, 1797744096210, 1797744096223, 'portable_json', 'pgpc', 1797744096255);
INSERT INTO dbos.operation_outputs VALUES ('066309ea41964c283c70eb98ff529336', 1, 'chunk.v1', NULL, NULL, '066309ea41964c283c70eb98ff529336-0', 1797744096364, 1797744096374, NULL, 'pgpc', 1797744096370);
INSERT INTO dbos.operation_outputs VALUES ('066309ea41964c283c70eb98ff529336', 2, 'DBOS.getResult', 'null', NULL, '066309ea41964c283c70eb98ff529336-0', 1797744096382, 1797744096598, 'portable_json', 'pgpc', 1797744096600);
INSERT INTO dbos.operation_outputs VALUES ('066309ea41964c283c70eb98ff529336', 3, 'take_in.v1', '0', NULL, NULL, 1797744096604, 1797744096623, 'portable_json', 'pgpc', 1797744096624);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4790e381cb9ca293cc535b9a', 1, 'chunk.v1', NULL, NULL, '066309ea4790e381cb9ca293cc535b9a-0', 1797744096718, 1797744096724, NULL, 'pgpc', 1797744096722);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4790e381cb9ca293cc535b9a', 2, 'DBOS.getResult', 'null', NULL, '066309ea4790e381cb9ca293cc535b9a-0', 1797744096734, 1797744096971, 'portable_json', 'pgpc', 1797744096974);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4790e381cb9ca293cc535b9a', 3, 'take_in.v1', '0', NULL, NULL, 1797744096980, 1797744097057, 'portable_json', 'pgpc', 1797744097058);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4ce26cb8e9c0607b3f645714', 1, 'chunk.v1', NULL, NULL, '066309ea4ce26cb8e9c0607b3f645714-0', 1797744097187, 1797744097200, NULL, 'pgpc', 1797744097198);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4ce26cb8e9c0607b3f645714', 2, 'DBOS.getResult', 'null', NULL, '066309ea4ce26cb8e9c0607b3f645714-0', 1797744097203, 1797744097429, 'portable_json', 'pgpc', 1797744097431);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4ce26cb8e9c0607b3f645714', 3, 'take_in.v1', '2', NULL, NULL, 1797744097434, 1797744097458, 'portable_json', 'pgpc', 1797744097459);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4ce26cb8e9c0607b3f645714', 4, 'chunk.v1', NULL, NULL, '066309ea4ce26cb8e9c0607b3f645714-1', 1797744097460, 1797744097467, NULL, 'pgpc', 1797744097464);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4ce26cb8e9c0607b3f645714', 5, 'DBOS.getResult', 'null', NULL, '066309ea4ce26cb8e9c0607b3f645714-1', 1797744097470, 1797744097578, 'portable_json', 'pgpc', 1797744097580);
INSERT INTO dbos.operation_outputs VALUES ('066309ea4ce26cb8e9c0607b3f645714', 6, 'take_in.v1', '0', NULL, NULL, 1797744097584, 1797744097818, 'portable_json', 'pgpc', 1797744097820);
INSERT INTO dbos.operation_outputs VALUES ('066309ea59b0f7958b1dd4aee54de413', 1, 'chunk.v1', NULL, NULL, '066309ea59b0f7958b1dd4aee54de413-0', 1797744097937, 1797744097944, NULL, 'pgpc', 1797744097941);
INSERT INTO dbos.operation_outputs VALUES ('066309ea59b0f7958b1dd4aee54de413', 2, 'DBOS.getResult', '{"type":"urn:pgpc:invalid-request","title":"Invalid request","status":422,"detail":"/problem/channel: The SNR is too extreme to compute with. Check the units and the noise.","errors":[{"pointer":"/problem/channel","detail":"The SNR is too extreme to compute with. Check the units and the noise."}]}', NULL, '066309ea59b0f7958b1dd4aee54de413-0', 1797744097947, 1797744098169, 'portable_json', 'pgpc', 1797744098179);
INSERT INTO dbos.operation_outputs VALUES ('066309ea59b0f7958b1dd4aee54de413', 3, 'take_in.v1', '0', NULL, NULL, 1797744098183, 1797744098200, 'portable_json', 'pgpc', 1797744098202);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 1, 'chunk.v1', NULL, NULL, '066309ea5fa4937a4342a6a200622f0a-0', 1797744098320, 1797744098327, NULL, 'pgpc', 1797744098324);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 2, 'DBOS.getResult', 'null', NULL, '066309ea5fa4937a4342a6a200622f0a-0', 1797744098336, 1797744098556, 'portable_json', 'pgpc', 1797744098559);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 3, 'take_in.v1', '2', NULL, NULL, 1797744098562, 1797744098589, 'portable_json', 'pgpc', 1797744098591);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 4, 'chunk.v1', NULL, NULL, '066309ea5fa4937a4342a6a200622f0a-1', 1797744098593, 1797744098603, NULL, 'pgpc', 1797744098599);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 5, 'chunk.v1', NULL, NULL, '066309ea5fa4937a4342a6a200622f0a-2', 1797744098617, 1797744098627, NULL, 'pgpc', 1797744098623);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 6, 'DBOS.getResult', 'null', NULL, '066309ea5fa4937a4342a6a200622f0a-1', 1797744098631, 1797744098862, 'portable_json', 'pgpc', 1797744098866);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 7, 'take_in.v1', '2', NULL, NULL, 1797744098874, 1797744098953, 'portable_json', 'pgpc', 1797744098954);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 8, 'chunk.v1', NULL, NULL, '066309ea5fa4937a4342a6a200622f0a-3', 1797744098956, 1797744098968, NULL, 'pgpc', 1797744098961);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 9, 'DBOS.getResult', 'null', NULL, '066309ea5fa4937a4342a6a200622f0a-2', 1797744098977, 1797744099089, 'portable_json', 'pgpc', 1797744099093);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 10, 'take_in.v1', '2', NULL, NULL, 1797744099105, 1797744099149, 'portable_json', 'pgpc', 1797744099150);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 11, 'chunk.v1', NULL, NULL, '066309ea5fa4937a4342a6a200622f0a-4', 1797744099154, 1797744099169, NULL, 'pgpc', 1797744099164);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 12, 'DBOS.getResult', 'null', NULL, '066309ea5fa4937a4342a6a200622f0a-3', 1797744099175, 1797744099806, 'portable_json', 'pgpc', 1797744099810);
INSERT INTO dbos.operation_outputs VALUES ('066309ea5fa4937a4342a6a200622f0a', 13, 'take_in.v1', '2', NULL, NULL, 1797744099824, 1797744099874, 'portable_json', 'pgpc', 1797744099875);
INSERT INTO dbos.queues VALUES ('2fba1278-4fad-49f4-a31b-8c3bb7c4284e', 'pgpc.jobs', NULL, 16, NULL, NULL, true, false, 0.1, 1797744094846, 1797744094844, 'pgpc', NULL, NULL, NULL, NULL);
INSERT INTO dbos.queues VALUES ('fc6d8bb4-5101-4930-a634-6c619356658c', 'pgpc.chunks', NULL, 1, NULL, NULL, true, false, 0.1, 1797744094878, 1797744094876, 'pgpc', NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_input VALUES ('066309ea28ea6b15cf96c1969cde5f08', '{"namedArgs":{},"positionalArgs":["066309ea28ea6b15cf96c1969cde5f08",1,false]}', 1797744094702);
INSERT INTO dbos.workflow_input VALUES ('066309ea28ea6b15cf96c1969cde5f08-0', '{"namedArgs":{},"positionalArgs":["066309ea28ea6b15cf96c1969cde5f08",0]}', 1797744095982);
INSERT INTO dbos.workflow_input VALUES ('066309ea41964c283c70eb98ff529336', '{"namedArgs":{},"positionalArgs":["066309ea41964c283c70eb98ff529336",1,false]}', 1797744096302);
INSERT INTO dbos.workflow_input VALUES ('066309ea41964c283c70eb98ff529336-0', '{"namedArgs":{},"positionalArgs":["066309ea41964c283c70eb98ff529336",0]}', 1797744096374);
INSERT INTO dbos.workflow_input VALUES ('066309ea4790e381cb9ca293cc535b9a', '{"namedArgs":{},"positionalArgs":["066309ea4790e381cb9ca293cc535b9a",1,false]}', 1797744096684);
INSERT INTO dbos.workflow_input VALUES ('066309ea4790e381cb9ca293cc535b9a-0', '{"namedArgs":{},"positionalArgs":["066309ea4790e381cb9ca293cc535b9a",0]}', 1797744096724);
INSERT INTO dbos.workflow_input VALUES ('066309ea4ce26cb8e9c0607b3f645714', '{"namedArgs":{},"positionalArgs":["066309ea4ce26cb8e9c0607b3f645714",2,true]}', 1797744097035);
INSERT INTO dbos.workflow_input VALUES ('066309ea4ce26cb8e9c0607b3f645714-0', '{"namedArgs":{},"positionalArgs":["066309ea4ce26cb8e9c0607b3f645714",0]}', 1797744097201);
INSERT INTO dbos.workflow_input VALUES ('066309ea4ce26cb8e9c0607b3f645714-1', '{"namedArgs":{},"positionalArgs":["066309ea4ce26cb8e9c0607b3f645714",1]}', 1797744097467);
INSERT INTO dbos.workflow_input VALUES ('066309ea59b0f7958b1dd4aee54de413', '{"namedArgs":{},"positionalArgs":["066309ea59b0f7958b1dd4aee54de413",1,false]}', 1797744097873);
INSERT INTO dbos.workflow_input VALUES ('066309ea59b0f7958b1dd4aee54de413-0', '{"namedArgs":{},"positionalArgs":["066309ea59b0f7958b1dd4aee54de413",0]}', 1797744097944);
INSERT INTO dbos.workflow_input VALUES ('066309ea5fa4937a4342a6a200622f0a', '{"namedArgs":{},"positionalArgs":["066309ea5fa4937a4342a6a200622f0a",5,true]}', 1797744098264);
INSERT INTO dbos.workflow_input VALUES ('066309ea5fa4937a4342a6a200622f0a-0', '{"namedArgs":{},"positionalArgs":["066309ea5fa4937a4342a6a200622f0a",0]}', 1797744098327);
INSERT INTO dbos.workflow_input VALUES ('066309ea5fa4937a4342a6a200622f0a-1', '{"namedArgs":{},"positionalArgs":["066309ea5fa4937a4342a6a200622f0a",1]}', 1797744098603);
INSERT INTO dbos.workflow_input VALUES ('066309ea5fa4937a4342a6a200622f0a-2', '{"namedArgs":{},"positionalArgs":["066309ea5fa4937a4342a6a200622f0a",2]}', 1797744098627);
INSERT INTO dbos.workflow_input VALUES ('066309ea5fa4937a4342a6a200622f0a-3', '{"namedArgs":{},"positionalArgs":["066309ea5fa4937a4342a6a200622f0a",3]}', 1797744098967);
INSERT INTO dbos.workflow_input VALUES ('066309ea5fa4937a4342a6a200622f0a-4', '{"namedArgs":{},"positionalArgs":["066309ea5fa4937a4342a6a200622f0a",4]}', 1797744099169);
INSERT INTO dbos.workflow_input VALUES ('066309ead63280bfb16f34bc14edc736', '{"namedArgs":{},"positionalArgs":["066309ead63280bfb16f34bc14edc736",1,false]}', 1797744106066);
INSERT INTO dbos.workflow_output VALUES ('066309ea28ea6b15cf96c1969cde5f08-0', 'null', NULL, 1797744096116);
INSERT INTO dbos.workflow_output VALUES ('066309ea28ea6b15cf96c1969cde5f08', 'null', NULL, 1797744096268);
INSERT INTO dbos.workflow_output VALUES ('066309ea41964c283c70eb98ff529336-0', 'null', NULL, 1797744096491);
INSERT INTO dbos.workflow_output VALUES ('066309ea41964c283c70eb98ff529336', 'null', NULL, 1797744096627);
INSERT INTO dbos.workflow_output VALUES ('066309ea4790e381cb9ca293cc535b9a-0', 'null', NULL, 1797744096868);
INSERT INTO dbos.workflow_output VALUES ('066309ea4790e381cb9ca293cc535b9a', 'null', NULL, 1797744097061);
INSERT INTO dbos.workflow_output VALUES ('066309ea4ce26cb8e9c0607b3f645714-0', 'null', NULL, 1797744097324);
INSERT INTO dbos.workflow_output VALUES ('066309ea4ce26cb8e9c0607b3f645714-1', 'null', NULL, 1797744097561);
INSERT INTO dbos.workflow_output VALUES ('066309ea4ce26cb8e9c0607b3f645714', 'null', NULL, 1797744097825);
INSERT INTO dbos.workflow_output VALUES ('066309ea59b0f7958b1dd4aee54de413-0', '{"type":"urn:pgpc:invalid-request","title":"Invalid request","status":422,"detail":"/problem/channel: The SNR is too extreme to compute with. Check the units and the noise.","errors":[{"pointer":"/problem/channel","detail":"The SNR is too extreme to compute with. Check the units and the noise."}]}', NULL, 1797744098079);
INSERT INTO dbos.workflow_output VALUES ('066309ea59b0f7958b1dd4aee54de413', 'null', NULL, 1797744098205);
INSERT INTO dbos.workflow_output VALUES ('066309ea5fa4937a4342a6a200622f0a-0', 'null', NULL, 1797744098473);
INSERT INTO dbos.workflow_output VALUES ('066309ea5fa4937a4342a6a200622f0a-1', 'null', NULL, 1797744098802);
INSERT INTO dbos.workflow_output VALUES ('066309ea5fa4937a4342a6a200622f0a-2', 'null', NULL, 1797744099066);
INSERT INTO dbos.workflow_output VALUES ('066309ea5fa4937a4342a6a200622f0a-3', 'null', NULL, 1797744099630);
INSERT INTO dbos.workflow_status VALUES ('066309ea28ea6b15cf96c1969cde5f08-0', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744095980, 1797744096116, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744096040, NULL, 1, NULL, NULL, NULL, '066309ea28ea6b15cf96c1969cde5f08', 'portable_json', NULL, false, false, 1797744096116, 'null', NULL, NULL, false, 'pgpc', '4a9b70d2-a118-45b9-a791-08885745a96a', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea28ea6b15cf96c1969cde5f08', 'SUCCESS', 'job.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744094699, 1797744096268, '1', NULL, NULL, NULL, 1, 'pgpc.jobs', NULL, NULL, NULL, 1797744095919, NULL, 0, NULL, NULL, NULL, NULL, 'portable_json', NULL, false, false, 1797744096268, 'null', NULL, NULL, false, 'pgpc', '2336f1d8-34aa-4b9e-a6bd-36843f92de58', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea41964c283c70eb98ff529336-0', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744096373, 1797744096491, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744096442, NULL, 1, NULL, NULL, NULL, '066309ea41964c283c70eb98ff529336', 'portable_json', NULL, false, false, 1797744096491, 'null', NULL, NULL, false, 'pgpc', '2ccc5179-8a9f-436e-b90c-4bcfb21af06d', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea41964c283c70eb98ff529336', 'SUCCESS', 'job.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744096300, 1797744096627, '1', NULL, NULL, NULL, 1, 'pgpc.jobs', NULL, NULL, NULL, 1797744096329, NULL, 0, NULL, NULL, NULL, NULL, 'portable_json', NULL, false, false, 1797744096627, 'null', NULL, NULL, false, 'pgpc', '3bcbecd6-daf0-4d63-b7bb-6cf6e44ff040', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea4790e381cb9ca293cc535b9a-0', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744096724, 1797744096868, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744096794, NULL, 1, NULL, NULL, NULL, '066309ea4790e381cb9ca293cc535b9a', 'portable_json', NULL, false, false, 1797744096868, 'null', NULL, NULL, false, 'pgpc', '6545f1b9-61cf-4a36-bf98-055e304f0d13', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea4790e381cb9ca293cc535b9a', 'SUCCESS', 'job.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744096683, 1797744097061, '1', NULL, NULL, NULL, 1, 'pgpc.jobs', NULL, NULL, NULL, 1797744096702, NULL, 0, NULL, NULL, NULL, NULL, 'portable_json', NULL, false, false, 1797744097061, 'null', NULL, NULL, false, 'pgpc', '30b0fdee-4b13-40aa-9978-d1197a25a52e', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea4ce26cb8e9c0607b3f645714-0', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744097200, 1797744097324, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744097277, NULL, 1, NULL, NULL, NULL, '066309ea4ce26cb8e9c0607b3f645714', 'portable_json', NULL, false, false, 1797744097324, 'null', NULL, NULL, false, 'pgpc', '0c0b95b1-b3bb-4dc4-a2cd-983d9462de9b', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea4ce26cb8e9c0607b3f645714-1', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744097466, 1797744097561, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744097512, NULL, 2, NULL, NULL, NULL, '066309ea4ce26cb8e9c0607b3f645714', 'portable_json', NULL, false, false, 1797744097561, 'null', NULL, NULL, false, 'pgpc', '7121e564-dea7-424e-8f1b-e17bf35fd307', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea4ce26cb8e9c0607b3f645714', 'SUCCESS', 'job.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744097034, 1797744097825, '1', NULL, NULL, NULL, 1, 'pgpc.jobs', NULL, NULL, NULL, 1797744097172, NULL, 0, NULL, NULL, NULL, NULL, 'portable_json', NULL, false, false, 1797744097825, 'null', NULL, NULL, false, 'pgpc', '823a5d98-dcf0-443d-8858-67f356f4b834', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea59b0f7958b1dd4aee54de413-0', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744097943, 1797744098079, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744098017, NULL, 1, NULL, NULL, NULL, '066309ea59b0f7958b1dd4aee54de413', 'portable_json', NULL, false, false, 1797744098079, 'null', NULL, NULL, false, 'pgpc', '8247a502-6bb5-4e46-9204-33b7833004a1', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea59b0f7958b1dd4aee54de413', 'SUCCESS', 'job.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744097872, 1797744098205, '1', NULL, NULL, NULL, 1, 'pgpc.jobs', NULL, NULL, NULL, 1797744097923, NULL, 0, NULL, NULL, NULL, NULL, 'portable_json', NULL, false, false, 1797744098205, 'null', NULL, NULL, false, 'pgpc', '9068cf0d-debd-4b37-9108-4be670a39875', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea5fa4937a4342a6a200622f0a', 'PENDING', 'job.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744098263, 1797744098291, '1', NULL, NULL, NULL, 1, 'pgpc.jobs', NULL, NULL, NULL, 1797744098291, NULL, 0, NULL, NULL, '47f7b36a-b5c9-4570-8eb8-658c692f482e', NULL, 'portable_json', NULL, false, false, NULL, 'null', NULL, NULL, false, 'pgpc', 'ac851a9f-7c98-4565-86ef-936692321cde', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea5fa4937a4342a6a200622f0a-0', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744098326, 1797744098473, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744098416, NULL, 1, NULL, NULL, NULL, '066309ea5fa4937a4342a6a200622f0a', 'portable_json', NULL, false, false, 1797744098473, 'null', NULL, NULL, false, 'pgpc', '2cf8c354-1cfc-4b40-880e-0f2d9adfc8fa', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea5fa4937a4342a6a200622f0a-1', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744098601, 1797744098802, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744098674, NULL, 2, NULL, NULL, NULL, '066309ea5fa4937a4342a6a200622f0a', 'portable_json', NULL, false, false, 1797744098802, 'null', NULL, NULL, false, 'pgpc', '490da2a5-f865-40c5-97d7-d45aaf20c094', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea5fa4937a4342a6a200622f0a-2', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744098626, 1797744099066, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744098822, NULL, 3, NULL, NULL, NULL, '066309ea5fa4937a4342a6a200622f0a', 'portable_json', NULL, false, false, 1797744099066, 'null', NULL, NULL, false, 'pgpc', '7d1f22f6-636a-4d47-b1ab-3705a4d497b1', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea5fa4937a4342a6a200622f0a-3', 'SUCCESS', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744098962, 1797744099630, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744099100, NULL, 4, NULL, NULL, NULL, '066309ea5fa4937a4342a6a200622f0a', 'portable_json', NULL, false, false, 1797744099630, 'null', NULL, NULL, false, 'pgpc', '2d7658be-091a-47d0-8408-8ff284ceedf1', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ea5fa4937a4342a6a200622f0a-4', 'PENDING', 'chunk.v1', NULL, NULL, NULL, NULL, NULL, NULL, 'host-faebd974f613', 1797744099166, 1797744099668, '1', '', NULL, NULL, 1, 'pgpc.chunks', NULL, NULL, NULL, 1797744099668, NULL, 5, NULL, NULL, '14a6ac8c-1c85-45ee-ae5f-2591450b822a', '066309ea5fa4937a4342a6a200622f0a', 'portable_json', NULL, false, false, NULL, 'null', NULL, NULL, false, 'pgpc', 'e1aec1da-edbf-42e0-9ddc-001be0e5d3ea', NULL, NULL, NULL, NULL, NULL);
INSERT INTO dbos.workflow_status VALUES ('066309ead63280bfb16f34bc14edc736', 'ENQUEUED', 'job.v1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 1797744106058, 1797744106058, '1', NULL, NULL, NULL, 0, 'pgpc.jobs', NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, 'portable_json', NULL, false, false, NULL, 'null', NULL, NULL, false, 'pgpc', 'f9fb51c5-6185-4b85-bf30-87973c24afd0', NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.pgpc_documents VALUES ('066309ea28ea6b15cf96c1969cde5f08', 'request', '\x7b226b696e64223a22736f6c7665222c2270726f626c656d223a7b226368616e6e656c223a7b2274797065223a227261796c65696768222c2274785f616e74656e6e6173223a322c2272785f616e74656e6e6173223a322c2274785f636f7272656c6174696f6e223a7b226578706f6e656e7469616c223a302e357d7d2c22746f74616c5f706f776572223a342c2267726f757073223a5b7b2273697a65223a312c22627564676574223a312c226e616d65223a226ec3b6727468227d5d7d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea28ea6b15cf96c1969cde5f08', 'result/00000000', '\x7b22737461747573223a226f7074696d616c222c226361706163697479223a7b226e617473223a322e3433343937333833333932373637322c2262697473223a332e3531323932343637343930313833392c226d6574686f64223a2271756164726174757265227d2c22706f77657273223a5b312e302c332e305d2c2267726f757073223a5b7b226e616d65223a226ec3b6727468222c22706f776572223a312e302c22627564676574223a312e302c22616374697665223a747275657d5d2c226475616c73223a7b22746f74616c223a302e323237363533373632393232343939322c2267726f757073223a5b302e31383538383033373830333039313838365d7d2c226365727469666963617465223a7b2275707065725f626f756e64223a322e343334393733383333393238353130352c2272656c61746976655f676170223a332e34343234313232383335303133373037652d31332c226d61785f76696f6c6174696f6e223a302e307d2c22707265636f646572223a7b227265616c223a5b5b302e363836323037373033353734363533332c302e373237343035363535343332323335395d2c5b312e363431363236343631353736393030352c2d302e353532333234363837373036383832315d5d2c22696d6167223a5b5b302e302c302e305d2c5b302e302c302e305d5d7d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea41964c283c70eb98ff529336', 'request', '\x7b226b696e64223a226261746368222c2270726f626c656d73223a5b7b226368616e6e656c223a7b2274797065223a227261796c65696768222c2274785f616e74656e6e6173223a322c2272785f616e74656e6e6173223a327d2c22746f74616c5f706f776572223a337d2c7b7d5d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea41964c283c70eb98ff529336', 'result/00000000', '\x7b22726573756c7473223a5b7b22737461747573223a226f7074696d616c222c226361706163697479223a7b226e617473223a322e323330323039343038363034303638322c2262697473223a332e323137353132303533393336393937322c226d6574686f64223a2271756164726174757265227d2c22706f77657273223a5b312e352c312e355d2c2267726f757073223a5b5d2c226475616c73223a7b22746f74616c223a302e333835353834363437353530313137382c2267726f757073223a5b5d2c226e6f6e6e656761746976697479223a5b302e302c302e305d7d2c226365727469666963617465223a7b2275707065725f626f756e64223a322e323330323039343038363034303638322c2272656c61746976655f676170223a302e302c226d61785f76696f6c6174696f6e223a302e307d7d2c7b22737461747573223a22696e76616c6964222c226572726f72223a7b2274797065223a2275726e3a706770633a696e76616c69642d72657175657374222c227469746c65223a22496e76616c69642072657175657374222c22737461747573223a3432322c2264657461696c223a222f70726f626c656d732f312f6368616e6e656c3a20416464205c226368616e6e656c5c222e20546865206368616e6e656c206d6f64656c2c2063686f73656e206279206074797065602e222c226572726f7273223a5b7b22706f696e746572223a222f70726f626c656d732f312f6368616e6e656c222c2264657461696c223a22416464205c226368616e6e656c5c222e20546865206368616e6e656c206d6f64656c2c2063686f73656e206279206074797065602e227d5d7d7d5d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea4790e381cb9ca293cc535b9a', 'request', '\x7b226b696e64223a227377656570222c2270726f626c656d223a7b226368616e6e656c223a7b2274797065223a227261796c65696768222c2274785f616e74656e6e6173223a322c2272785f616e74656e6e6173223a327d2c22746f74616c5f706f776572223a337d2c22746f74616c5f706f77657273223a5b312c325d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea4790e381cb9ca293cc535b9a', 'result/00000000', '\x7b22706f696e7473223a5b7b22746f74616c5f706f776572223a312e302c22737461747573223a226f7074696d616c222c226361706163697479223a7b226e617473223a312e313637393731373031333239333335362c2262697473223a312e3638353032363938313430363437382c226d6574686f64223a2271756164726174757265227d2c22626f756e6473223a7b22746f74616c5f6f6e6c79223a7b226e617473223a312e313637393731373031333239333335362c2262697473223a312e3638353032363938313430363437387d2c226a656e73656e223a7b226e617473223a312e333836323934333631313139383930362c2262697473223a322e307d7d7d2c7b22746f74616c5f706f776572223a322e302c22737461747573223a226f7074696d616c222c226361706163697479223a7b226e617473223a312e373839303432303836393639353832342c2262697473223a322e3538313034323134363831323635382c226d6574686f64223a2271756164726174757265227d2c22626f756e6473223a7b22746f74616c5f6f6e6c79223a7b226e617473223a312e373839303432303836393639353832342c2262697473223a322e3538313034323134363831323635387d2c226a656e73656e223a7b226e617473223a322e3139373232343537373333363231392c2262697473223a332e3136393932353030313434323331327d7d7d5d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea4ce26cb8e9c0607b3f645714', 'request', '\x7b226b696e64223a226d6f6e74655f6361726c6f222c2270726f626c656d223a7b226368616e6e656c223a7b2274797065223a227261796c65696768222c2274785f616e74656e6e6173223a322c2272785f616e74656e6e6173223a327d2c22746f74616c5f706f776572223a337d2c2273616d706c6573223a3130302c2273656564223a312c226f7574616765223a5b302e315d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea4ce26cb8e9c0607b3f645714', 'result/00000000', '\x7b22736f6c7574696f6e223a7b22737461747573223a226f7074696d616c222c226361706163697479223a7b226e617473223a322e323330323039343038363034303638322c2262697473223a332e323137353132303533393336393937322c226d6574686f64223a2271756164726174757265227d2c22706f77657273223a5b312e352c312e355d2c2267726f757073223a5b5d2c226475616c73223a7b22746f74616c223a302e333835353834363437353530313137382c2267726f757073223a5b5d2c226e6f6e6e656761746976697479223a5b302e302c302e305d7d2c226365727469666963617465223a7b2275707065725f626f756e64223a322e323330323039343038363034303638322c2272656c61746976655f676170223a302e302c226d61785f76696f6c6174696f6e223a302e307d7d2c226361706163697479223a7b226e617473223a322e3337343939393930383132393533312c2262697473223a332e3432363430303538393537303231382c226d6574686f64223a226d6f6e74655f6361726c6f222c227374616e646172645f6572726f72223a302e30353435333934393036323939303436322c22636f6e666964656e63655f696e74657276616c223a5b322e323636373831373236323930373835372c322e343833323138303839393638323736335d7d2c226f7574616765223a5b7b2270726f626162696c697479223a302e312c226e617473223a312e3638313934353035353434323130312c2262697473223a322e343236353333373930353334303331362c22636f6e666964656e63655f696e74657276616c223a5b312e363037343838393432313836363932372c312e3835333638373736363637343731325d7d5d2c22636466223a5b7b2270726f626162696c697479223a302e302c226e617473223a312e323230383534343531383935323630372c2262697473223a312e373631333230363633333936353036327d2c7b2270726f626162696c697479223a302e3030352c226e617473223a312e323230383534343531383935323630372c2262697473223a312e373631333230363633333936353036327d2c7b2270726f626162696c697479223a302e30312c226e617473223a312e323230383534343531383935323630372c2262697473223a312e373631333230363633333936353036327d2c7b2270726f626162696c697479223a302e3031352c226e617473223a312e333033303730393932313837333339382c2262697473223a312e383739393334303538333534393336347d2c7b2270726f626162696c697479223a302e30322c226e617473223a312e333033303730393932313837333339382c2262697473223a312e383739393334303538333534393336347d2c7b2270726f626162696c697479223a302e3032352c226e617473223a312e333936303236323130343938343330322c2262697473223a322e303134303430303930383337303937357d2c7b2270726f626162696c697479223a302e30332c226e617473223a312e333936303236323130343938343330322c2262697473223a322e303134303430303930383337303937357d2c7b2270726f626162696c697479223a302e3033352c226e617473223a312e3431383137393839363733343538352c2262697473223a322e303436303031313034313037343038347d2c7b2270726f626162696c697479223a302e30342c226e617473223a312e3431383137393839363733343538352c2262697473223a322e303436303031313034313037343038347d2c7b2270726f626162696c697479223a302e3034352c226e617473223a312e363037343838393432313836363932372c2262697473223a322e3331393131363332353137363538377d2c7b2270726f626162696c697479223a302e30352c226e617473223a312e363037343838393432313836363932372c2262697473223a322e3331393131363332353137363538377d2c7b2270726f626162696c697479223a302e3035352c226e617473223a312e3631333634313432393934353634352c2262697473223a322e3332373939323438383735353535387d2c7b2270726f626162696c697479223a302e30362c226e617473223a312e3631333634313432393934353634352c2262697473223a322e3332373939323438383735353535387d2c7b2270726f626162696c697479223a302e3036352c226e617473223a312e3634363534363934383731323238322c2262697473223a322e333735343635313137343938303633347d2c7b2270726f626162696c697479223a302e30372c226e617473223a312e3634363534363934383731323238322c2262697473223a322e333735343635313137343938303633347d2c7b2270726f626162696c697479223a302e3037352c226e617473223a312e363732333335363932343132323032312c2262697473223a322e3431323637303431303134343639357d2c7b2270726f626162696c697479223a302e30382c226e617473223a312e363732333335363932343132323032312c2262697473223a322e3431323637303431303134343639357d2c7b2270726f626162696c697479223a302e3038352c226e617473223a312e363831303036343630363631373737322c2262697473223a322e343235313739363834343939303534337d2c7b2270726f626162696c697479223a302e30392c226e617473223a312e363831303036343630363631373737322c2262697473223a322e343235313739363834343939303534337d2c7b2270726f626162696c697479223a302e3039352c226e617473223a312e3638313934353035353434323130312c2262697473223a322e343236353333373930353334303331367d2c7b2270726f626162696c697479223a302e312c226e617473223a312e3638313934353035353434323130312c2262697473223a322e343236353333373930353334303331367d2c7b2270726f626162696c697479223a302e3130352c226e617473223a312e363939383834303238353835323432362c2262697473223a322e343532343134323538313236323832377d2c7b2270726f626162696c697479223a302e31312c226e617473223a312e363939383834303238353835323432362c2262697473223a322e343532343134323538313236323832377d2c7b2270726f626162696c697479223a302e3131352c226e617473223a312e373032303735313833323231303230312c2262697473223a322e343535353735343236303533313339357d2c7b2270726f626162696c697479223a302e31322c226e617473223a312e373032303735313833323231303230312c2262697473223a322e343535353735343236303533313339357d2c7b2270726f626162696c697479223a302e3132352c226e617473223a312e3734343636393030313637393230382c2262697473223a322e3531373032353331363731353239327d2c7b2270726f626162696c697479223a302e31332c226e617473223a312e3734343636393030313637393230382c2262697473223a322e3531373032353331363731353239327d2c7b2270726f626162696c697479223a302e3133352c226e617473223a312e373436383936323736313539363233362c2262697473223a322e3532303233383539343536323838367d2c7b2270726f626162696c697479223a302e31342c226e617473223a312e373436383936323736313539363233362c2262697473223a322e3532303233383539343536323838367d2c7b2270726f626162696c697479223a302e3134352c226e617473223a312e373737393531393730393233363635332c2262697473223a322e353635303432343931333930333330377d2c7b2270726f626162696c697479223a302e31352c226e617473223a312e373737393531393730393233363635332c2262697473223a322e353635303432343931333930333330377d2c7b2270726f626162696c697479223a302e3135352c226e617473223a312e383133383237303931343836393837362c2262697473223a322e363136373939333439393138333239337d2c7b2270726f626162696c697479223a302e31362c226e617473223a312e383133383237303931343836393837362c2262697473223a322e363136373939333439393138333239337d2c7b2270726f626162696c697479223a302e3136352c226e617473223a312e3835333638373736363637343731322c2262697473223a322e3637343330363134383333383134357d2c7b2270726f626162696c697479223a302e31372c226e617473223a312e3835333638373736363637343731322c2262697473223a322e3637343330363134383333383134357d2c7b2270726f626162696c697479223a302e3137352c226e617473223a312e383633383831343036373630323133342c2262697473223a322e363839303132343632333338313034367d2c7b2270726f626162696c697479223a302e31382c226e617473223a312e383633383831343036373630323133342c2262697473223a322e363839303132343632333338313034367d2c7b2270726f626162696c697479223a302e3138352c226e617473223a312e383733323533363838383833323737382c2262697473223a322e373032353333383037323738383632337d2c7b2270726f626162696c697479223a302e31392c226e617473223a312e383733323533363838383833323737382c2262697473223a322e373032353333383037323738383632337d2c7b2270726f626162696c697479223a302e3139352c226e617473223a312e393137323132393833343535393137352c2262697473223a322e373635393533363633353539373836337d2c7b2270726f626162696c697479223a302e322c226e617473223a312e393137323132393833343535393137352c2262697473223a322e373635393533363633353539373836337d2c7b2270726f626162696c697479223a302e3230352c226e617473223a312e393331333335343934323734313733382c2262697473223a322e373836333238313339383832313835357d2c7b2270726f626162696c697479223a302e32312c226e617473223a312e393331333335343934323734313733382c2262697473223a322e373836333238313339383832313835357d2c7b2270726f626162696c697479223a302e3231352c226e617473223a312e3937343734363336313633303439382c2262697473223a322e383438393536373832393337383433337d2c7b2270726f626162696c697479223a302e32322c226e617473223a312e3937343734363336313633303439382c2262697473223a322e383438393536373832393337383433337d2c7b2270726f626162696c697479223a302e3232352c226e617473223a312e393833383931303632383133333236322c2262697473223a322e383632313439373937393834373230367d2c7b2270726f626162696c697479223a302e32332c226e617473223a312e393833383931303632383133333236322c2262697473223a322e383632313439373937393834373230367d2c7b2270726f626162696c697479223a302e3233352c226e617473223a322e3030353435383238303139353636312c2262697473223a322e3839333236343731353534373938397d2c7b2270726f626162696c697479223a302e32342c226e617473223a322e3030353435383238303139353636312c2262697473223a322e3839333236343731353534373938397d2c7b2270726f626162696c697479223a302e3234352c226e617473223a322e303335303334303631333338363236362c2262697473223a322e393335393333353438333333333633357d2c7b2270726f626162696c697479223a302e32352c226e617473223a322e303335303334303631333338363236362c2262697473223a322e393335393333353438333333333633357d2c7b2270726f626162696c697479223a302e3235352c226e617473223a322e3033393534343233303936383830362c2262697473223a322e393432343430333437363932333931337d2c7b2270726f626162696c697479223a302e32362c226e617473223a322e3033393534343233303936383830362c2262697473223a322e393432343430333437363932333931337d2c7b2270726f626162696c697479223a302e3236352c226e617473223a322e303431333138313537353233323432342c2262697473223a322e3934343939393538323733353337387d2c7b2270726f626162696c697479223a302e32372c226e617473223a322e303431333138313537353233323432342c2262697473223a322e3934343939393538323733353337387d2c7b2270726f626162696c697479223a302e3237352c226e617473223a322e3036323138373831393730383332312c2262697473223a322e393735313038313430383734383138367d2c7b2270726f626162696c697479223a302e32382c226e617473223a322e3036323138373831393730383332312c2262697473223a322e393735313038313430383734383138367d2c7b2270726f626162696c697479223a302e3238352c226e617473223a322e303731353538353931313130343837372c2262697473223a322e393838363237333036333036303238377d2c7b2270726f626162696c697479223a302e32392c226e617473223a322e303731353538353931313130343837372c2262697473223a322e393838363237333036333036303238377d2c7b2270726f626162696c697479223a302e3239352c226e617473223a322e303733363431363135393537303536332c2262697473223a322e393931363332343735393232323231377d2c7b2270726f626162696c697479223a302e332c226e617473223a322e303733363431363135393537303536332c2262697473223a322e393931363332343735393232323231377d2c7b2270726f626162696c697479223a302e3330352c226e617473223a322e3037343137363036383933343938382c2262697473223a322e3939323430333532383538333037327d2c7b2270726f626162696c697479223a302e33312c226e617473223a322e3037343137363036383933343938382c2262697473223a322e3939323430333532383538333037327d2c7b2270726f626162696c697479223a302e3331352c226e617473223a322e303737353633353236363532303238332c2262697473223a322e3939373239303539373033323636377d2c7b2270726f626162696c697479223a302e33322c226e617473223a322e303737353633353236363532303238332c2262697473223a322e3939373239303539373033323636377d2c7b2270726f626162696c697479223a302e3332352c226e617473223a322e313438323237383835303031393338372c2262697473223a332e303939323337373136333931363833337d2c7b2270726f626162696c697479223a302e33332c226e617473223a322e313438323237383835303031393338372c2262697473223a332e303939323337373136333931363833337d2c7b2270726f626162696c697479223a302e3333352c226e617473223a322e3136323230393830383332343537362c2262697473223a332e3131393430393336373833313334327d2c7b2270726f626162696c697479223a302e33342c226e617473223a322e3136323230393830383332343537362c2262697473223a332e3131393430393336373833313334327d2c7b2270726f626162696c697479223a302e3334352c226e617473223a322e313834363330363135303339393137352c2262697473223a332e313531373535373534343932323935347d2c7b2270726f626162696c697479223a302e33352c226e617473223a322e313834363330363135303339393137352c2262697473223a332e313531373535373534343932323935347d2c7b2270726f626162696c697479223a302e3335352c226e617473223a322e3138363330363030343336363739352c2262697473223a332e313534313732383330333635373339377d2c7b2270726f626162696c697479223a302e33362c226e617473223a322e3138363330363030343336363739352c2262697473223a332e313534313732383330333635373339377d2c7b2270726f626162696c697479223a302e3336352c226e617473223a322e323132363939363630373337363631372c2262697473223a332e313932323530383237353232393136347d2c7b2270726f626162696c697479223a302e33372c226e617473223a322e323132363939363630373337363631372c2262697473223a332e313932323530383237353232393136347d2c7b2270726f626162696c697479223a302e3337352c226e617473223a322e3231393033373432323635303633342c2262697473223a332e3230313339343238353230353039377d2c7b2270726f626162696c697479223a302e33382c226e617473223a322e3231393033373432323635303633342c2262697473223a332e3230313339343238353230353039377d2c7b2270726f626162696c697479223a302e3338352c226e617473223a322e323335343538343835363338383039362c2262697473223a332e3232353038343837313334343236337d2c7b2270726f626162696c697479223a302e33392c226e617473223a322e323335343538343835363338383039362c2262697473223a332e3232353038343837313334343236337d2c7b2270726f626162696c697479223a302e3339352c226e617473223a322e32343135383337333030373530362c2262697473223a332e323333393231373331313136363733357d2c7b2270726f626162696c697479223a302e342c226e617473223a322e32343135383337333030373530362c2262697473223a332e323333393231373331313136363733357d2c7b2270726f626162696c697479223a302e3430352c226e617473223a322e3234323035353338363433353437362c2262697473223a332e32333436303231383734303838357d2c7b2270726f626162696c697479223a302e34312c226e617473223a322e3234323035353338363433353437362c2262697473223a332e32333436303231383734303838357d2c7b2270726f626162696c697479223a302e3431352c226e617473223a322e3234353037363136353137353930342c2262697473223a332e323338393630323439393137323838337d2c7b2270726f626162696c697479223a302e34322c226e617473223a322e3234353037363136353137353930342c2262697473223a332e323338393630323439393137323838337d2c7b2270726f626162696c697479223a302e3432352c226e617473223a322e323439363639353039373136303435372c2262697473223a332e3234353538373034353330363434357d2c7b2270726f626162696c697479223a302e34332c226e617473223a322e323439363639353039373136303435372c2262697473223a332e3234353538373034353330363434357d2c7b2270726f626162696c697479223a302e3433352c226e617473223a322e323530313434303936313835323536332c2262697473223a332e3234363237313732383835323034387d2c7b2270726f626162696c697479223a302e34342c226e617473223a322e323530313434303936313835323536332c2262697473223a332e3234363237313732383835323034387d2c7b2270726f626162696c697479223a302e3434352c226e617473223a322e323632323830383931343537303338352c2262697473223a332e3236333738313432333230323933337d2c7b2270726f626162696c697479223a302e34352c226e617473223a322e323632323830383931343537303338352c2262697473223a332e3236333738313432333230323933337d2c7b2270726f626162696c697479223a302e3435352c226e617473223a322e323638363334303639393530363731352c2262697473223a332e323732393437313232333039353739367d2c7b2270726f626162696c697479223a302e34362c226e617473223a322e323638363334303639393530363731352c2262697473223a332e323732393437313232333039353739367d2c7b2270726f626162696c697479223a302e3436352c226e617473223a322e32373239363030363732323334342c2262697473223a332e3237393138383231373132313930327d2c7b2270726f626162696c697479223a302e34372c226e617473223a322e32373239363030363732323334342c2262697473223a332e3237393138383231373132313930327d2c7b2270726f626162696c697479223a302e3437352c226e617473223a322e3237383331303539333131363133312c2262697473223a332e323836393037333934323933343335357d2c7b2270726f626162696c697479223a302e34382c226e617473223a322e3237383331303539333131363133312c2262697473223a332e323836393037333934323933343335357d2c7b2270726f626162696c697479223a302e3438352c226e617473223a322e333236383533373137303034383837332c2262697473223a332e333536393430333138333937303032347d2c7b2270726f626162696c697479223a302e34392c226e617473223a322e333236383533373137303034383837332c2262697473223a332e333536393430333138333937303032347d2c7b2270726f626162696c697479223a302e3439352c226e617473223a322e3335333238333437313534343233362c2262697473223a332e3339353037303339343230323833337d2c7b2270726f626162696c697479223a302e352c226e617473223a322e3335333238333437313534343233362c2262697473223a332e3339353037303339343230323833337d2c7b2270726f626162696c697479223a302e3530352c226e617473223a322e3335393634323130363435363734352c2262697473223a332e343034323433393635323537393333377d2c7b2270726f626162696c697479223a302e35312c226e617473223a322e3335393634323130363435363734352c2262697473223a332e343034323433393635323537393333377d2c7b2270726f626162696c697479223a302e3531352c226e617473223a322e333635313738393631323631353231372c2262697473223a332e343132323331393538323236393037347d2c7b2270726f626162696c697479223a302e35322c226e617473223a322e333635313738393631323631353231372c2262697473223a332e343132323331393538323236393037347d2c7b2270726f626162696c697479223a302e3532352c226e617473223a322e3337303430353733343839303630352c2262697473223a332e3431393737323539383632313433357d2c7b2270726f626162696c697479223a302e35332c226e617473223a322e3337303430353733343839303630352c2262697473223a332e3431393737323539383632313433357d2c7b2270726f626162696c697479223a302e3533352c226e617473223a322e333737373139343430393839373635352c2262697473223a332e343330333234303436313431323133327d2c7b2270726f626162696c697479223a302e35342c226e617473223a322e333737373139343430393839373635352c2262697473223a332e343330333234303436313431323133327d2c7b2270726f626162696c697479223a302e3534352c226e617473223a322e3337393134373938353934313037362c2262697473223a332e3433323338353030303835383135367d2c7b2270726f626162696c697479223a302e35352c226e617473223a322e3337393134373938353934313037362c2262697473223a332e3433323338353030303835383135367d2c7b2270726f626162696c697479223a302e3535352c226e617473223a322e3338323134393737383730343036362c2262697473223a332e3433363731353637323339313039387d2c7b2270726f626162696c697479223a302e35362c226e617473223a322e3338323134393737383730343036362c2262697473223a332e3433363731353637323339313039387d2c7b2270726f626162696c697479223a302e3536352c226e617473223a322e3430333033333330343632333238382c2262697473223a332e343636383434323331363731303335377d2c7b2270726f626162696c697479223a302e35372c226e617473223a322e3430333033333330343632333238382c2262697473223a332e343636383434323331363731303335377d2c7b2270726f626162696c697479223a302e3537352c226e617473223a322e343035363035303335333531343737332c2262697473223a332e3437303535343435343833393039367d2c7b2270726f626162696c697479223a302e35382c226e617473223a322e343035363035303335333531343737332c2262697473223a332e3437303535343435343833393039367d2c7b2270726f626162696c697479223a302e3538352c226e617473223a322e3431353433313436373435373236392c2262697473223a332e343834373330393939373037373534327d2c7b2270726f626162696c697479223a302e35392c226e617473223a322e3431353433313436373435373236392c2262697473223a332e343834373330393939373037373534327d2c7b2270726f626162696c697479223a302e3539352c226e617473223a322e343530343436373238393338353236332c2262697473223a332e3533353234373334333830323139347d2c7b2270726f626162696c697479223a302e362c226e617473223a322e343530343436373238393338353236332c2262697473223a332e3533353234373334333830323139347d2c7b2270726f626162696c697479223a302e3630352c226e617473223a322e343532313432353932363332323934362c2262697473223a332e3533373639333935373934333231377d2c7b2270726f626162696c697479223a302e36312c226e617473223a322e343532313432353932363332323934362c2262697473223a332e3533373639333935373934333231377d2c7b2270726f626162696c697479223a302e3631352c226e617473223a322e3437333336363539363939393934342c2262697473223a332e3536383331333732333739323233317d2c7b2270726f626162696c697479223a302e36322c226e617473223a322e3437333336363539363939393934342c2262697473223a332e3536383331333732333739323233317d2c7b2270726f626162696c697479223a302e3632352c226e617473223a322e3438353233363930373630353335352c2262697473223a332e353835343338393632303336343638367d2c7b2270726f626162696c697479223a302e36332c226e617473223a322e3438353233363930373630353335352c2262697473223a332e353835343338393632303336343638367d2c7b2270726f626162696c697479223a302e3633352c226e617473223a322e343838373032333038383231393936342c2262697473223a332e353930343338343739313836343037377d2c7b2270726f626162696c697479223a302e36342c226e617473223a322e343838373032333038383231393936342c2262697473223a332e353930343338343739313836343037377d2c7b2270726f626162696c697479223a302e3634352c226e617473223a322e3439373237303235343333323834372c2262697473223a332e3630323739393431313638353531397d2c7b2270726f626162696c697479223a302e36352c226e617473223a322e3439373237303235343333323834372c2262697473223a332e3630323739393431313638353531397d2c7b2270726f626162696c697479223a302e3635352c226e617473223a322e343939333532313039343339323034342c2262697473223a332e36303538303238393337323333317d2c7b2270726f626162696c697479223a302e36362c226e617473223a322e343939333532313039343339323034342c2262697473223a332e36303538303238393337323333317d2c7b2270726f626162696c697479223a302e3636352c226e617473223a322e3530343334363136373433343338332c2262697473223a332e363133303037373936343236383636337d2c7b2270726f626162696c697479223a302e36372c226e617473223a322e3530343334363136373433343338332c2262697473223a332e363133303037373936343236383636337d2c7b2270726f626162696c697479223a302e3637352c226e617473223a322e353136333538313138303230313234372c2262697473223a332e3633303333373337373936383331397d2c7b2270726f626162696c697479223a302e36382c226e617473223a322e353136333538313138303230313234372c2262697473223a332e3633303333373337373936383331397d2c7b2270726f626162696c697479223a302e3638352c226e617473223a322e3534373332333339333733343139372c2262697473223a332e36373530313038323736383037377d2c7b2270726f626162696c697479223a302e36392c226e617473223a322e3534373332333339333733343139372c2262697473223a332e36373530313038323736383037377d2c7b2270726f626162696c697479223a302e3639352c226e617473223a322e3631333433353839353935323939362c2262697473223a332e373730333931303036373732353932387d2c7b2270726f626162696c697479223a302e372c226e617473223a322e3631333433353839353935323939362c2262697473223a332e373730333931303036373732353932387d2c7b2270726f626162696c697479223a302e3730352c226e617473223a322e363138303331333736343738323433352c2262697473223a332e3737373032303838333733363836397d2c7b2270726f626162696c697479223a302e37312c226e617473223a322e363138303331333736343738323433352c2262697473223a332e3737373032303838333733363836397d2c7b2270726f626162696c697479223a302e3731352c226e617473223a322e3633303332343034333731343937392c2262697473223a332e373934373535343533373938363035327d2c7b2270726f626162696c697479223a302e37322c226e617473223a322e3633303332343034333731343937392c2262697473223a332e373934373535343533373938363035327d2c7b2270726f626162696c697479223a302e3732352c226e617473223a322e363338343138373337363230303135342c2262697473223a332e383036343333363238353532393135377d2c7b2270726f626162696c697479223a302e37332c226e617473223a322e363338343138373337363230303135342c2262697473223a332e383036343333363238353532393135377d2c7b2270726f626162696c697479223a302e3733352c226e617473223a322e363431313036313637363736323337352c2262697473223a332e383130333130373730353637373633327d2c7b2270726f626162696c697479223a302e37342c226e617473223a322e363431313036313637363736323337352c2262697473223a332e383130333130373730353637373633327d2c7b2270726f626162696c697479223a302e3734352c226e617473223a322e363530343337323535333738393732332c2262697473223a332e383233373732363834353232353938367d2c7b2270726f626162696c697479223a302e37352c226e617473223a322e363530343337323535333738393732332c2262697473223a332e383233373732363834353232353938367d2c7b2270726f626162696c697479223a302e3735352c226e617473223a322e3636383735313734333735343638382c2262697473223a332e3835303139343930363037383636327d2c7b2270726f626162696c697479223a302e37362c226e617473223a322e3636383735313734333735343638382c2262697473223a332e3835303139343930363037383636327d2c7b2270726f626162696c697479223a302e3736352c226e617473223a322e36383330343832393732383438322c2262697473223a332e383730383230343732393538333837337d2c7b2270726f626162696c697479223a302e37372c226e617473223a322e36383330343832393732383438322c2262697473223a332e383730383230343732393538333837337d2c7b2270726f626162696c697479223a302e3737352c226e617473223a322e373433393033343633373636353732372c2262697473223a332e3935383631353931393835343038347d2c7b2270726f626162696c697479223a302e37382c226e617473223a322e373433393033343633373636353732372c2262697473223a332e3935383631353931393835343038347d2c7b2270726f626162696c697479223a302e3738352c226e617473223a322e373839323936313235313837363930372c2262697473223a342e3032343130333638373337393038337d2c7b2270726f626162696c697479223a302e37392c226e617473223a322e373839323936313235313837363930372c2262697473223a342e3032343130333638373337393038337d2c7b2270726f626162696c697479223a302e3739352c226e617473223a322e373939353538353438373333363636332c2262697473223a342e3033383930393233343933363336347d2c7b2270726f626162696c697479223a302e382c226e617473223a322e373939353538353438373333363636332c2262697473223a342e3033383930393233343933363336347d2c7b2270726f626162696c697479223a302e3830352c226e617473223a322e3832373031353930323338393631342c2262697473223a342e3037383532313832323839313733347d2c7b2270726f626162696c697479223a302e38312c226e617473223a322e3832373031353930323338393631342c2262697473223a342e3037383532313832323839313733347d2c7b2270726f626162696c697479223a302e3831352c226e617473223a322e383238353336303735323438343532352c2262697473223a342e303830373134393638373336343734357d2c7b2270726f626162696c697479223a302e38322c226e617473223a322e383238353336303735323438343532352c2262697473223a342e303830373134393638373336343734357d2c7b2270726f626162696c697479223a302e3832352c226e617473223a322e383438313531373538333839303930332c2262697473223a342e313039303134343137353237313231357d2c7b2270726f626162696c697479223a302e38332c226e617473223a322e383438313531373538333839303930332c2262697473223a342e313039303134343137353237313231357d2c7b2270726f626162696c697479223a302e3833352c226e617473223a322e383639393338323839343435343536342c2262697473223a342e3134303434353733373834303331357d2c7b2270726f626162696c697479223a302e38342c226e617473223a322e383639393338323839343435343536342c2262697473223a342e3134303434353733373834303331357d2c7b2270726f626162696c697479223a302e3834352c226e617473223a322e3839343438333433303330383633322c2262697473223a342e3137353835363839303834313533397d2c7b2270726f626162696c697479223a302e38352c226e617473223a322e3839343438333433303330383633322c2262697473223a342e3137353835363839303834313533397d2c7b2270726f626162696c697479223a302e3835352c226e617473223a322e3930313831363630313232383438392c2262697473223a342e3138363433363432303136313630387d2c7b2270726f626162696c697479223a302e38362c226e617473223a322e3930313831363630313232383438392c2262697473223a342e3138363433363432303136313630387d2c7b2270726f626162696c697479223a302e3836352c226e617473223a322e393239363534393639393435313235332c2262697473223a342e3232363539383639363635353533387d2c7b2270726f626162696c697479223a302e38372c226e617473223a322e393239363534393639393435313235332c2262697473223a342e3232363539383639363635353533387d2c7b2270726f626162696c697479223a302e3837352c226e617473223a322e3933383539393631333932353337382c2262697473223a342e3233393530333039303136383336357d2c7b2270726f626162696c697479223a302e38382c226e617473223a322e3933383539393631333932353337382c2262697473223a342e3233393530333039303136383336357d2c7b2270726f626162696c697479223a302e3838352c226e617473223a322e3934303238383133393037363135342c2262697473223a342e3234313933393131373032393830367d2c7b2270726f626162696c697479223a302e38392c226e617473223a322e3934303238383133393037363135342c2262697473223a342e3234313933393131373032393830367d2c7b2270726f626162696c697479223a302e3839352c226e617473223a322e393733353233323435393330313133372c2262697473223a342e3238393838373234303837313432397d2c7b2270726f626162696c697479223a302e392c226e617473223a322e393733353233323435393330313133372c2262697473223a342e3238393838373234303837313432397d2c7b2270726f626162696c697479223a302e3930352c226e617473223a332e3034393238383634323332343836392c2262697473223a342e333939313933363032353231313238357d2c7b2270726f626162696c697479223a302e39312c226e617473223a332e3034393238383634323332343836392c2262697473223a342e333939313933363032353231313238357d2c7b2270726f626162696c697479223a302e3931352c226e617473223a332e3038303935353539343638393533362c2262697473223a342e3434343837393335373635373730317d2c7b2270726f626162696c697479223a302e39322c226e617473223a332e3038303935353539343638393533362c2262697473223a342e3434343837393335373635373730317d2c7b2270726f626162696c697479223a302e3932352c226e617473223a332e3332353838323738323137313335392c2262697473223a342e3739383233343539363431363630387d2c7b2270726f626162696c697479223a302e39332c226e617473223a332e3332353838323738323137313335392c2262697473223a342e3739383233343539363431363630387d2c7b2270726f626162696c697479223a302e3933352c226e617473223a332e333630333533373436303338363130342c2262697473223a342e383437393635363835303432353534357d2c7b2270726f626162696c697479223a302e39342c226e617473223a332e333630333533373436303338363130342c2262697473223a342e383437393635363835303432353534357d2c7b2270726f626162696c697479223a302e3934352c226e617473223a332e333634313937313034303339393536352c2262697473223a342e3835333531303437383537313435377d2c7b2270726f626162696c697479223a302e39352c226e617473223a332e333634313937313034303339393536352c2262697473223a342e3835333531303437383537313435377d2c7b2270726f626162696c697479223a302e3935352c226e617473223a332e3634303538363234363238343233332c2262697473223a352e3235323235353732333434323832397d2c7b2270726f626162696c697479223a302e39362c226e617473223a332e3634303538363234363238343233332c2262697473223a352e3235323235353732333434323832397d2c7b2270726f626162696c697479223a302e3936352c226e617473223a332e3635353334343030323234323631322c2262697473223a352e3237333534363636343737383633327d2c7b2270726f626162696c697479223a302e39372c226e617473223a332e3635353334343030323234323631322c2262697473223a352e3237333534363636343737383633327d2c7b2270726f626162696c697479223a302e3937352c226e617473223a332e3637313232333439383634383533342c2262697473223a352e323936343535393335343935323730357d2c7b2270726f626162696c697479223a302e39382c226e617473223a332e3637313232333439383634383533342c2262697473223a352e323936343535393335343935323730357d2c7b2270726f626162696c697479223a302e3938352c226e617473223a332e3734363335333239333036323537372c2262697473223a352e3430343834353331373331393431377d2c7b2270726f626162696c697479223a302e39392c226e617473223a332e3734363335333239333036323537372c2262697473223a352e3430343834353331373331393431377d2c7b2270726f626162696c697479223a302e3939352c226e617473223a332e383630333134383939313232383636362c2262697473223a352e3536393235373136313233343333397d2c7b2270726f626162696c697479223a312e302c226e617473223a332e383630333134383939313232383636362c2262697473223a352e3536393235373136313233343333397d5d2c2273616d706c6573223a3130302c2273656564223a312c22636f6e666964656e6365223a302e39352c227761726e696e6773223a5b5d2c226578616374223a7b226e617473223a322e323330323039343038363034303638322c2262697473223a332e323137353132303533393336393937327d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea59b0f7958b1dd4aee54de413', 'request', '\x7b226b696e64223a22736f6c7665222c2270726f626c656d223a7b226368616e6e656c223a7b2274797065223a226d6174726978222c227265616c223a5b5b31652b35302c315d2c5b31652b35302c31652b35305d5d7d2c22746f74616c5f706f776572223a31652b3130302c226e6f6973655f706f776572223a31652d3130307d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea5fa4937a4342a6a200622f0a', 'request', '\x7b226b696e64223a226d6f6e74655f6361726c6f222c2270726f626c656d223a7b226368616e6e656c223a7b2274797065223a226f7274686f676f6e616c5f666164696e67222c2274785f616e74656e6e6173223a312c22646973747269627574696f6e223a7b226e616d65223a22656d7069726963616c222c2273616d706c6573223a5b312c322c355d7d7d2c22746f74616c5f706f776572223a337d2c2273616d706c6573223a35303030303030302c2273656564223a327d');
INSERT INTO public.pgpc_documents VALUES ('066309ea5fa4937a4342a6a200622f0a', 'solution', '\x7b22737461747573223a226f7074696d616c222c226361706163697479223a7b226e617473223a322e303334393331303737343731363631342c2262697473223a322e3933353738343937343031393230312c226d6574686f64223a2271756164726174757265227d2c22706f77657273223a5b332e305d2c2267726f757073223a5b5d2c226475616c73223a7b22746f74616c223a302e32383237333830393532333830393532332c2267726f757073223a5b5d2c226e6f6e6e656761746976697479223a5b302e305d7d2c226365727469666963617465223a7b2275707065725f626f756e64223a322e303334393331303737343731363631342c2272656c61746976655f676170223a302e302c226d61785f76696f6c6174696f6e223a302e307d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ea5fa4937a4342a6a200622f0a', 'tally', '\x7b22636f756e74223a31333132353030302c226d65616e223a322e3033353137343931373438333234322c2273717561726573223a343235373633372e3730393931343037342c226c6f77657374223a312e333836323934333631313139383930362c2268696768657374223a322e3737323538383732323233393738312c227368696674223a302c2262696e73223a5b343630383932323133333934303831323237312c323532303238353435343031363631362c313938333331343137333335333838305d2c22636f756e7473223a5b343337343437352c343337323030392c343337383531365d7d');
INSERT INTO public.pgpc_documents VALUES ('066309ead63280bfb16f34bc14edc736', 'request', '\x7b226b696e64223a2266696c65222c2270726f626c656d223a7b226368616e6e656c223a7b2274797065223a226f7274686f676f6e616c227d2c22616e74656e6e615f62756467657473223a317d2c226368616e6e656c223a225a32467062676f79436a514b227d');
INSERT INTO public.pgpc_format VALUES (1);
INSERT INTO public.pgpc_jobs VALUES ('066309ea28ea6b15cf96c1969cde5f08', '6adeb093d5d7ee9f3a7c5a6b97b020c9d159086b2a8cc49eba15ffc29670df13', NULL, 'e1272654d43f822dd357914597331fb91a79e415e7c16486e16796b230783365', 'solve', '{"chunks": 1}', 'succeeded', 1, 1, NULL, NULL, 1797744094.6695247, 1797744096.2144914);
INSERT INTO public.pgpc_jobs VALUES ('066309ea41964c283c70eb98ff529336', '6adeb093d5d7ee9f3a7c5a6b97b020c9d159086b2a8cc49eba15ffc29670df13', NULL, '4bf02c4e640e09393819992ab9f85192dc3ac01fe51544c8e40412849d7e6a75', 'batch', '{"chunks": 1, "cuts": [0, 2]}', 'succeeded', 1, 1, NULL, NULL, 1797744096.2863224, 1797744096.6089063);
INSERT INTO public.pgpc_jobs VALUES ('066309ea4790e381cb9ca293cc535b9a', '6adeb093d5d7ee9f3a7c5a6b97b020c9d159086b2a8cc49eba15ffc29670df13', NULL, 'e64d191e592939b4b9ed7b5e302035eabe2b327312cd3c895687f72604660065', 'sweep', '{"chunks": 1, "cuts": [0, 2]}', 'succeeded', 1, 1, NULL, NULL, 1797744096.678152, 1797744096.985255);
INSERT INTO public.pgpc_jobs VALUES ('066309ea5fa4937a4342a6a200622f0a', '6adeb093d5d7ee9f3a7c5a6b97b020c9d159086b2a8cc49eba15ffc29670df13', NULL, '9841b116b469cdaf2a4141298f765f574332eaabdc98c982259a253d9aeba5cb', 'monte_carlo', '{"chunks": 5, "first_alone": true, "schedule": {"seed": 2, "samples": 50000000, "target_standard_error": null, "full_chunk": 40000000}, "outage": [], "confidence": 0.95, "bandwidth_hz": null}', 'running', 4, 0.2625, '{"nats": 2.035174917483242, "bits": 2.9361367607946787, "standard_error": 0.0001572117696503783, "samples": 13125000}', NULL, 1797744098.2560594, NULL);
INSERT INTO public.pgpc_jobs VALUES ('066309ead63280bfb16f34bc14edc736', '6adeb093d5d7ee9f3a7c5a6b97b020c9d159086b2a8cc49eba15ffc29670df13', NULL, '57a37847321069504781f5889caee40dd48f579c4a98de93500e272d7686954e', 'file', '{"chunks": 1}', 'queued', 0, 0, NULL, NULL, 1797744106.0257566, NULL);
INSERT INTO public.pgpc_jobs VALUES ('066309ea4ce26cb8e9c0607b3f645714', '6adeb093d5d7ee9f3a7c5a6b97b020c9d159086b2a8cc49eba15ffc29670df13', NULL, '7fe4042965a09ebc538948c66b040cf963d73a3a28ceb1a694049d24645043a7', 'monte_carlo', '{"chunks": 2, "first_alone": true, "schedule": {"seed": 1, "samples": 100, "target_standard_error": null, "full_chunk": 17605634}, "outage": [0.1], "confidence": 0.95, "bandwidth_hz": null}', 'succeeded', 2, 1, '{"nats": 2.374999908129531, "bits": 3.426400589570218, "standard_error": 0.05453949062990462, "samples": 100}', NULL, 1797744097.02671, 1797744097.8017776);
INSERT INTO public.pgpc_jobs VALUES ('066309ea59b0f7958b1dd4aee54de413', '6adeb093d5d7ee9f3a7c5a6b97b020c9d159086b2a8cc49eba15ffc29670df13', NULL, '0680c2610806a7a879904723ad5f9ef00ee6a37ac1787dcaecfd4ec9482fc9c9', 'solve', '{"chunks": 1}', 'failed', 0, 0, NULL, '{"type": "urn:pgpc:invalid-request", "title": "Invalid request", "status": 422, "detail": "/problem/channel: The SNR is too extreme to compute with. Check the units and the noise.", "errors": [{"pointer": "/problem/channel", "detail": "The SNR is too extreme to compute with. Check the units and the noise."}]}', 1797744097.866015, 1797744098.189755);
INSERT INTO public.pgpc_workers VALUES ('host-faebd974f613', 6);
SELECT pg_catalog.setval('public.pgpc_format_version_seq', 1, false);
ALTER TABLE ONLY dbos.application_versions
    ADD CONSTRAINT application_versions_pkey PRIMARY KEY (version_id);
ALTER TABLE ONLY dbos.application_versions
    ADD CONSTRAINT application_versions_version_name_key UNIQUE (version_name);
ALTER TABLE ONLY dbos.dbos_migrations
    ADD CONSTRAINT dbos_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY dbos.durable_object_state
    ADD CONSTRAINT durable_object_state_pkey PRIMARY KEY (application_name, object_name, object_id, key);
ALTER TABLE ONLY dbos.event_dispatch_kv
    ADD CONSTRAINT event_dispatch_kv_pkey PRIMARY KEY (service_name, workflow_fn_name, key);
ALTER TABLE ONLY dbos.external_objects
    ADD CONSTRAINT external_objects_pkey PRIMARY KEY (store_id, object_key);
ALTER TABLE ONLY dbos.notifications
    ADD CONSTRAINT notifications_pkey PRIMARY KEY (message_uuid);
ALTER TABLE ONLY dbos.operation_outputs
    ADD CONSTRAINT operation_outputs_pkey PRIMARY KEY (workflow_uuid, function_id);
ALTER TABLE ONLY dbos.queues
    ADD CONSTRAINT queues_name_key UNIQUE (name);
ALTER TABLE ONLY dbos.queues
    ADD CONSTRAINT queues_pkey PRIMARY KEY (queue_id);
ALTER TABLE ONLY dbos.streams
    ADD CONSTRAINT streams_pkey PRIMARY KEY (workflow_uuid, key, "offset");
ALTER TABLE ONLY dbos.workflow_events_history
    ADD CONSTRAINT workflow_events_history_pkey PRIMARY KEY (workflow_uuid, function_id, key);
ALTER TABLE ONLY dbos.workflow_events
    ADD CONSTRAINT workflow_events_pkey PRIMARY KEY (workflow_uuid, key);
ALTER TABLE ONLY dbos.workflow_input
    ADD CONSTRAINT workflow_input_pkey PRIMARY KEY (workflow_uuid);
ALTER TABLE ONLY dbos.workflow_output
    ADD CONSTRAINT workflow_output_pkey PRIMARY KEY (workflow_uuid);
ALTER TABLE ONLY dbos.workflow_schedules
    ADD CONSTRAINT workflow_schedules_pkey PRIMARY KEY (schedule_id);
ALTER TABLE ONLY dbos.workflow_schedules
    ADD CONSTRAINT workflow_schedules_schedule_name_key UNIQUE (schedule_name);
ALTER TABLE ONLY dbos.workflow_status
    ADD CONSTRAINT workflow_status_pkey PRIMARY KEY (workflow_uuid);
ALTER TABLE ONLY public.pgpc_documents
    ADD CONSTRAINT pgpc_documents_pkey PRIMARY KEY (job_id, name);
ALTER TABLE ONLY public.pgpc_format
    ADD CONSTRAINT pgpc_format_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.pgpc_jobs
    ADD CONSTRAINT pgpc_jobs_owner_idempotency_key_key UNIQUE (owner, idempotency_key);
ALTER TABLE ONLY public.pgpc_jobs
    ADD CONSTRAINT pgpc_jobs_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.pgpc_workers
    ADD CONSTRAINT pgpc_workers_pkey PRIMARY KEY (id);
CREATE INDEX idx_application_versions_owner_timestamp ON dbos.application_versions USING btree (application_name, version_timestamp DESC);
CREATE INDEX idx_application_versions_timestamp ON dbos.application_versions USING btree (version_timestamp DESC);
CREATE INDEX idx_external_objects_store_created_at ON dbos.external_objects USING btree (store_id, created_at);
CREATE INDEX idx_operation_outputs_completed_at_function_name_v2 ON dbos.operation_outputs USING btree (completed_at_epoch_ms, function_name) INCLUDE (application_name);
CREATE INDEX idx_operation_outputs_retention ON dbos.operation_outputs USING btree (retention_timestamp);
CREATE INDEX idx_workflow_input_retention ON dbos.workflow_input USING btree (retention_timestamp);
CREATE INDEX idx_workflow_output_retention ON dbos.workflow_output USING btree (retention_timestamp);
CREATE INDEX idx_workflow_status_archive_pending ON dbos.workflow_status USING btree (application_name, completed_at, workflow_uuid) WHERE (archive_pending IS TRUE);
CREATE INDEX idx_workflow_status_attributes ON dbos.workflow_status USING gin (attributes) WHERE (attributes IS NOT NULL);
CREATE INDEX idx_workflow_status_completed_at ON dbos.workflow_status USING btree (completed_at) WHERE (completed_at IS NOT NULL);
CREATE INDEX idx_workflow_status_deadline_v2 ON dbos.workflow_status USING btree (workflow_deadline_epoch_ms) WHERE ((status = ANY (ARRAY['ENQUEUED'::text, 'PENDING'::text, 'DELAYED'::text, 'SUSPENDED'::text])) AND (workflow_deadline_epoch_ms IS NOT NULL));
CREATE INDEX idx_workflow_status_delayed ON dbos.workflow_status USING btree (delay_until_epoch_ms) WHERE (status = 'DELAYED'::text);
CREATE INDEX idx_workflow_status_failed ON dbos.workflow_status USING btree (status, created_at) WHERE (status = ANY (ARRAY['ERROR'::text, 'CANCELLED'::text, 'MAX_RECOVERY_ATTEMPTS_EXCEEDED'::text]));
CREATE INDEX idx_workflow_status_forked_from ON dbos.workflow_status USING btree (forked_from) WHERE (forked_from IS NOT NULL);
CREATE INDEX idx_workflow_status_in_flight_v2 ON dbos.workflow_status USING btree (queue_name, status, priority, created_at) INCLUDE (application_name) WHERE (status = ANY (ARRAY['ENQUEUED'::text, 'PENDING'::text]));
CREATE INDEX idx_workflow_status_object ON dbos.workflow_status USING btree (object_name, created_at) INCLUDE (application_name) WHERE (object_name IS NOT NULL);
CREATE INDEX idx_workflow_status_object_id ON dbos.workflow_status USING btree (object_id, created_at) INCLUDE (application_name) WHERE (object_id IS NOT NULL);
CREATE INDEX idx_workflow_status_parent_workflow_id ON dbos.workflow_status USING btree (parent_workflow_id) WHERE (parent_workflow_id IS NOT NULL);
CREATE INDEX idx_workflow_status_partition_dequeue_v3 ON dbos.workflow_status USING btree (queue_name, status, queue_partition_key, priority, created_at, workflow_uuid) INCLUDE (application_name) WHERE ((status = ANY (ARRAY['ENQUEUED'::text, 'PENDING'::text])) AND (queue_partition_key IS NOT NULL));
CREATE INDEX idx_workflow_status_pending ON dbos.workflow_status USING btree (created_at) WHERE (status = 'PENDING'::text);
CREATE INDEX idx_workflow_status_rate_limited ON dbos.workflow_status USING btree (queue_name, started_at_epoch_ms) WHERE (rate_limited = true);
CREATE INDEX idx_workflow_status_schedule_name ON dbos.workflow_status USING btree (schedule_name) WHERE (schedule_name IS NOT NULL);
CREATE INDEX idx_workflow_status_started_at ON dbos.workflow_status USING btree (started_at_epoch_ms) WHERE (started_at_epoch_ms IS NOT NULL);
CREATE INDEX idx_workflow_status_suspended ON dbos.workflow_status USING btree (delay_until_epoch_ms) WHERE (status = 'SUSPENDED'::text);
CREATE INDEX idx_workflow_topic ON dbos.notifications USING btree (destination_uuid, topic);
CREATE UNIQUE INDEX uq_application_versions_owner_version ON dbos.application_versions USING btree (application_name, version_name) WHERE (application_name IS NOT NULL);
CREATE UNIQUE INDEX uq_application_versions_unclaimed_version ON dbos.application_versions USING btree (version_name) WHERE (application_name IS NULL);
CREATE UNIQUE INDEX uq_workflow_status_dedup_id ON dbos.workflow_status USING btree (queue_name, deduplication_id) WHERE (deduplication_id IS NOT NULL);
CREATE INDEX workflow_status_created_at_index ON dbos.workflow_status USING btree (created_at);
CREATE INDEX ix_pgpc_jobs_finished_at ON public.pgpc_jobs USING btree (finished_at);
CREATE INDEX ix_pgpc_jobs_status ON public.pgpc_jobs USING btree (status);
CREATE INDEX pgpc_jobs_by_owner ON public.pgpc_jobs USING btree (owner, id);
CREATE TRIGGER dbos_notifications_trigger AFTER INSERT ON dbos.notifications FOR EACH ROW EXECUTE FUNCTION dbos.notifications_function();
ALTER TABLE ONLY dbos.notifications
    ADD CONSTRAINT notifications_destination_uuid_fkey FOREIGN KEY (destination_uuid) REFERENCES dbos.workflow_status(workflow_uuid) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY dbos.streams
    ADD CONSTRAINT streams_workflow_uuid_fkey FOREIGN KEY (workflow_uuid) REFERENCES dbos.workflow_status(workflow_uuid) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY dbos.workflow_events_history
    ADD CONSTRAINT workflow_events_history_workflow_uuid_fkey FOREIGN KEY (workflow_uuid) REFERENCES dbos.workflow_status(workflow_uuid) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY dbos.workflow_events
    ADD CONSTRAINT workflow_events_workflow_uuid_fkey FOREIGN KEY (workflow_uuid) REFERENCES dbos.workflow_status(workflow_uuid) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY public.pgpc_documents
    ADD CONSTRAINT pgpc_documents_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.pgpc_jobs(id) ON DELETE CASCADE;
