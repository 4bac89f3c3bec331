import { expect, test } from "vitest";
import { datePattern, emailPattern, uriPattern, uuidPattern } from "../../../runtime/codec/formats.js";

const uuid = "123e4567-E89B-12d3-a456-426614174000";

test.each([
  ["uuid", uuidPattern, [uuid], [`${uuid}\n`, `urn:uuid:${uuid}`, uuid.replaceAll("-", "")]],
  [
    "email",
    emailPattern,
    ["a@b.c", "first.last+tag@xn--mnchen-3ya.example.org"],
    ["a@b", "a..b@c.d", "a@-b.c", "a b@c.d", "é@b.c", "a@b.c\n", `${"a".repeat(251)}@b.c`],
  ],
  [
    "uri",
    uriPattern,
    ["https://u:p@example.com:8080/a%20b?q=/?#top", "mailto:a@b.c", "urn:isbn:1", "file:///etc", "http://[::1]/"],
    ["/relative", "example.com", "http://a b", "http://a/%zz", "http://a:port/", "http://a/#b#c", "http://é/", "a:"],
  ],
])("%s", (_, pattern, good, bad) => {
  expect([...good, ...bad].filter((text) => pattern.test(text))).toEqual(good);
});

test("a date is a day that exists", () => {
  const pad = (number: number) => `${number}`.padStart(2, "0");
  const days = [1900, 1996, 2000, 2023, 2024, 2100].flatMap((year) =>
    Array.from({ length: 14 * 33 }, (_, index) => `${year}-${pad(Math.floor(index / 33))}-${pad(index % 33)}`),
  );
  expect(days.filter((day) => datePattern.test(day))).toEqual(
    days.filter((day) => new Date(day).toJSON()?.startsWith(day)),
  );
});

// At this size, quadratic time would outlast any test run.
test.each(["a", "a.", "a-", "%41", "/", ":", "@", "?"])("near misses made of %o are refused at a megabyte", (unit) => {
  const body = unit.repeat(2 ** 20 / unit.length);
  for (const text of [body, `a@${body}`, `a:${body}`, `a://${body}`]) {
    expect([emailPattern, uriPattern].some((pattern) => pattern.test(`${text}"`))).toBe(false);
  }
});
