import { isIP, isIPv6 } from "node:net";
import { domainToASCII } from "node:url";

/** A host name or IP address as a certificate holds it, or nothing if it is neither. */
export function certificateHost(text: string): string | undefined {
  const bare = text.replace(/^\[(.*)\]$/, "$1");
  if (isIPv6(bare)) return URL.canParse(`x://[${bare}]`) ? new URL(`x://[${bare}]`).hostname.slice(1, -1) : undefined;
  if (isIP(text) !== 0) return text;
  // These would end the name without a word, as they do in a URL.
  const name = /[/\\?#]/.test(text) ? "" : domainToASCII(text).replace(/\.$/, "");
  const isName = /^(?:\*\.)?[\w-]{1,63}(?:\.[\w-]{1,63})*$/.test(name) && name.length <= 253;
  return isName && isIP(name) === 0 ? name : undefined;
}
