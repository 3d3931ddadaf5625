// Glucose as meters show it. edge/units.py is the daemon's side of this.

const MGDL_PER_MMOL = 18.016;

export const inUnit = (mgdl, unit) => (unit === "mmol/L" ? mgdl / MGDL_PER_MMOL : mgdl);

export const inMgdl = (value, unit) => (unit === "mmol/L" ? value * MGDL_PER_MMOL : value);

/** `value` is already in `unit`. A half goes to the even number, as in the daemon, so that every page agrees. */
export function written(value, unit) {
  if (unit === "mmol/L") return value.toFixed(1);
  return String(value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value));
}
