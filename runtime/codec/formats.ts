// The syntax of checked strings. Each runs in linear time and needs no flag but `u`, so that a JSON Schema can carry
// its `source` as a pattern and accept the same strings. They are literals, so that a bundler can drop unused ones.

export const uuidPattern: RegExp = /^[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}$/u;

/** ASCII, at most 254 characters: dot-separated atoms, then a host name of two labels or more. */
export const emailPattern: RegExp =
  /^(?=[!-~]{5,254}$)[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*@[A-Za-z0-9]+(?:-+[A-Za-z0-9]+)*(?:\.[A-Za-z0-9]+(?:-+[A-Za-z0-9]+)*)+$/u;

/** RFC 3986: a scheme, an authority and a path or a path alone, a query and a fragment. Each `%` starts an escape. */
export const uriPattern: RegExp =
  /^(?![!-~]*%(?![0-9A-Fa-f]{2}))[A-Za-z][A-Za-z0-9+.-]*:(?:\/\/(?:[\w.~!$&'()*+,;=:%-]*@)?(?:\[[0-9A-Fa-f:.]{2,45}\]|[\w.~!$&'()*+,;=%-]*)(?::[0-9]*)?(?:\/[\w.~!$&'()*+,;=:@%/-]*)?|(?!\/\/)[\w.~!$&'()*+,;=:@%/-]+)(?:\?[\w.~!$&'()*+,;=:@%/?-]*)?(?:#[\w.~!$&'()*+,;=:@%/?-]*)?$/u;

/** RFC 3339's `full-date`, of a day that exists. */
export const datePattern: RegExp =
  /^(?:[0-9]{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)|(?:[0-9]{2}(?:0[48]|[2468][048]|[13579][26])|(?:[02468][048]|[13579][26])00)-02-29)$/u;

/** An exact number: digits, then perhaps a fraction. It has no exponent, `+` or leading zero. */
export const decimalNumberPattern: RegExp = /^-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?$/u;

/** ISO 8601: weeks alone, or any of years down to seconds, which may have a fraction. */
export const durationPattern: RegExp =
  /^P(?:[0-9]+W|(?!$)(?:[0-9]+Y)?(?:[0-9]+M)?(?:[0-9]+D)?(?:T(?!$)(?:[0-9]+H)?(?:[0-9]+M)?(?:[0-9]+(?:\.[0-9]+)?S)?)?)$/u;

/** What follows the date in RFC 3339's `date-time`. A leap second is refused, since a `Date` cannot hold one. */
export const timePattern: RegExp =
  /^[Tt]((?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9])(?:\.([0-9]+))?([Zz]|[+-](?:[01][0-9]|2[0-3]):[0-5][0-9])$/u;

/** A 64-bit integer in JSON, or any integer as the key of a map. Each number has one spelling. */
export const decimalPattern: RegExp = /^(?:0|-?[1-9][0-9]{0,19})$/u;
