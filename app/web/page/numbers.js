// Numbers as people type them: with a decimal comma, or with a unit.

export class Unreadable extends Error {}

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const DECIMAL_COMMA = /^[+-]?\d+,\d+(e[+-]?\d+)?$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d+)?$/;
const GROUPED_WITH_COMMA = /^[+-]?[1-9]\d{0,2}([. ]\d{3})+,\d+$/;
const NUMBER_AND_UNIT = /^([+-]?[\d.,' ]*\d\.?(?:e[+-]?\d+)?) ?([\p{L}%][\p{L}/]*)?$/iu;

const WATTS = { W: 1, mW: 1e-3, kW: 1e3, µW: 1e-6, uW: 1e-6, nW: 1e-9, pW: 1e-12, dBW: 1, dBm: 1e-3 };
const multiples = (...units) =>
  Object.fromEntries(units.flatMap((unit) => ["", "k", "M", "G"].map((prefix, k) => [prefix + unit, 1000 ** k])));
// A field's name tells what it measures.
const POWER = /(^|_)(power|budget)s?$/;
const GAIN = /^(gains|mean_gain)$/;
const SCALES = [
  [/_hz$/, multiples("Hz")],
  [/bits_per_second$/, multiples("bit/s", "bps")],
  [/^bits$/, { "bit/s/Hz": 1 }],
  [/_db$/, { dB: 1 }],
  [GAIN, { dB: 1 }],
  [/_s$/, { s: 1, ms: 1e-3, µs: 1e-6, us: 1e-6 }],
  [/efficiency$|^outage$/, { "%": 0.01 }],
  [POWER, WATTS],
];

export const isPower = (name) => POWER.test(name);
export const isDecibels = (unit) => Boolean(unit?.startsWith("dB"));
export const toWatts = (power, unit) => WATTS[unit] * (isDecibels(unit) ? 10 ** (power / 10) : power);
export const fromWatts = (watts, unit) => (isDecibels(unit) ? 10 * Math.log10(watts / WATTS[unit]) : watts / WATTS[unit]);

function numberOf(digits) {
  if (PLAIN.test(digits)) return Number(digits);
  const [decimal, grouped] = [digits.replace(",", "."), digits.replace(/[, ']/g, "")];
  if (DECIMAL_COMMA.test(digits) && GROUPED.test(digits)) {
    throw new Unreadable(`${digits} could be ${Number(decimal)} or ${grouped}. Write the one that you mean.`);
  }
  if (DECIMAL_COMMA.test(digits)) return Number(decimal);
  if (GROUPED.test(digits)) return Number(grouped);
  return GROUPED_WITH_COMMA.test(digits) ? Number(digits.replace(/[. ]/g, "").replace(",", ".")) : NaN;
}

const tidied = (text) => text.trim().replace(/[−–]/g, "-").replaceAll("μ", "µ").replace(/\s+/g, " ");

// The number, and its unit as typed.
export function quantityOf(text) {
  const [, digits = "", unit] = tidied(text).match(NUMBER_AND_UNIT) ?? [];
  const value = numberOf(digits);
  if (!isFinite(value)) throw new Unreadable(`"${text.trim().slice(0, 40)}" is not a number. Write one such as 1.5 or 2e-3.`);
  return { value, unit };
}

// The cells of a list. A comma parts them, unless semicolons or spaces do and it is a decimal mark.
export function cellsOf(text) {
  const tight = tidied(text).replace(/(?<=\d) (?!null)(?=[\p{L}%])/gu, "");
  if (/[,;] ?[,;]/.test(tight)) throw new Unreadable("An entry is empty. Give its number, or remove the extra mark.");
  const pieces = tight.split(/ ?[,;] | ?;| ,?|,$/).filter(Boolean);
  const hasOtherMark = pieces.length > 1 && !/, | ,/.test(tight);
  return pieces.flatMap((piece) => {
    const digits = piece.match(NUMBER_AND_UNIT)?.[1] ?? "";
    if (hasOtherMark && DECIMAL_COMMA.test(digits)) return [piece];
    if (DECIMAL_COMMA.test(digits) || GROUPED.test(digits)) {
      const one = DECIMAL_COMMA.test(digits) ? digits.replace(",", ".") : digits.replace(/[,']/g, "");
      throw new Unreadable(`This field takes a list, so ${digits} could be one number or several. Write ${one} for one, or put a space after each comma.`);
    }
    if (/^0\d\d$/.test(digits)) throw new Unreadable("This field takes a list, so a space separates two numbers. Write thousands without one.");
    return piece.split(",");
  });
}

// Of a problem's powers and gains. Where no unit of power is chosen, the first one typed is taken.
export class Units {
  constructor(power, gainsInDecibels) {
    Object.assign(this, { power, gainsInDecibels, isChosen: Boolean(power), hasBarePower: false });
  }

  // In the unit that the service expects of the field.
  convert({ value, unit: typed }, name) {
    const scales = SCALES.find(([names]) => names.test(name))?.[1] ?? {};
    // Letter case is forgiven, except where it tells mega from milli.
    const unit = Object.keys(scales).find((known) => typed !== "MW" && known.toLowerCase() === typed?.toLowerCase());
    if (typed && !unit) {
      const known = Object.keys(scales).join(", ");
      throw new Unreadable(known ? `"${typed}" is not a unit of this field. Use ${known}.` : `This field has no unit. Remove "${typed}".`);
    }
    if (unit && GAIN.test(name) && !this.gainsInDecibels) {
      throw new Unreadable('The gains are set to be linear. Choose dB under "Gains in".');
    }
    if (scales === WATTS) return this.#power(value, unit);
    return unit ? Number((value * scales[unit]).toPrecision(15)) : value;
  }

  #power(value, unit) {
    this.hasBarePower ||= !unit;
    if (unit) this.power ||= ["mW", "dBm", "dBW"].includes(unit) ? unit : "W";
    if (this.power && this.hasBarePower && !this.isChosen) {
      throw new Unreadable(`Some powers are in ${this.power} and others have no unit, so they cannot be compared. Choose the others' unit under "Power in".`);
    }
    if (!unit || unit === this.power) return value;
    const power = fromWatts(toWatts(value, unit), this.power);
    if (!isFinite(power)) throw new Unreadable(`${value} ${unit} has no value in ${this.power}. Choose another unit under "Power in".`);
    return Number(power.toPrecision(15));
  }
}
