// The README's request, through a client generated from the spec.

import assert from "node:assert/strict";
import createClient from "openapi-fetch";
import type { paths } from "./pgpc.js";

// The second argument picks JSON from among the formats of a reply.
const pgpc = createClient<paths, `application/${string}json`>({
  baseUrl: process.env.PGPC_URL ?? "http://localhost:8000",
});

const { data, error } = await pgpc.POST("/v1/solve", {
  body: {
    channel: { type: "orthogonal", gains: [1, 0.5] },
    total_power: 3,
    groups: [{ antennas: [0], budget: 1 }],
  },
});
assert(data, error?.detail);
assert.deepEqual(data.powers, [1, 2]);

const batch = await pgpc.POST("/v1/batch", {
  body: {
    problems: [
      {
        id: "slot 1",
        channel: { type: "downlink", real: [[1, 0], [0, 2]], users: [{ name: "a" }, { name: "b" }] },
        limits: [{ type: "power", budget: 5 }],
        objective: { type: "max_min" },
      },
    ],
  },
});
const [result] = batch.data?.results ?? [];
assert(result.status === "optimal");
console.log(data.capacity.bits, result.id, result.users?.map((user) => user.bits));
