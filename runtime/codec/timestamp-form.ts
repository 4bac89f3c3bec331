import { asTime, expected, timeInRange } from "./check.js";
import type { Form } from "./codec.js";
import { datePattern, timePattern } from "./formats.js";

export const timestampForm: Form<Date> = {
  toJson(value, budget) {
    budget.charge(0, 1);
    return new Date(asTime(value)).toISOString();
  },
  fromJson(json, budget) {
    const date = typeof json === "string" ? json.slice(0, 10) : "";
    const time = datePattern.test(date) && timePattern.exec((json as string).slice(10));
    if (!time) expected(json, "an RFC 3339 time");
    const [, clock, fraction = "", zone = ""] = time;
    budget.charge(0, 1);
    // Engines agree only on this exact spelling.
    return new Date(timeInRange(Date.parse(`${date}T${clock}.${`${fraction}000`.slice(0, 3)}${zone.toUpperCase()}`)));
  },
};
