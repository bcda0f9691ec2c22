// Names and numbers, as a reader should see them.

import { fromWatts, isDecibels } from "./numbers.js";

const ENDINGS = { _db: " (dB)", _hz: " (Hz)", _s: " (s)" };

export const inWords = (name) => name.replace(/_(db|hz|s)$/, (ending) => ENDINGS[ending]).replaceAll("_", " ").replace("snr", "SNR");

export function figure(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e9 ? String(rounded) : rounded.toExponential();
}

export function rate({ bits, bits_per_second: speed, standard_error: error }) {
  const spread = error === undefined ? "" : ` ± ${figure(error / Math.LN2, 2)}`;
  return `${figure(bits, 6)}${spread} bit/s/Hz${speed === undefined ? "" : `, ${figure(speed / 1e6)} Mbit/s`}`;
}

// A reply's power is in watts where the request's were in decibels.
export function power(linear, unit, digits) {
  if (!isDecibels(unit)) return figure(linear, digits);
  return linear > 0 ? String(Number(fromWatts(linear, unit).toFixed(2))) : "off";
}

export const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
