import { expect, test } from "vitest";
import { forSeeds } from "../../support/chance.js";
import { generate } from "../../support/generate.js";

const { Blob, Words } = await generate(`
  message Blob { data: bytes = 1 }
  message Words { first: Blob = 1; words: string[] = 2; inner?: Words = 3 }`);

test("bytes are read from just the texts that are base64 with padding", () =>
  forSeeds(5000, (chance) => {
    const odd = [..."===-_ \n\0.éŁ\u0141\u0130"];
    const data = Array.from({ length: 4 * chance.below(4) }, () =>
      chance.pick(chance.oneIn(6) ? odd : [..."Az09+/"]),
    ).join("");
    const isBase64 = /^([A-Za-z\d+/]{4})*([A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/.test(data);
    if (isBase64) expect(Blob.fromJson({ data }).data).toEqual(new Uint8Array(Buffer.from(data, "base64")));
    else expect(() => Blob.fromJson({ data }), JSON.stringify(data)).toThrow("must be base64 with padding");
  }));

test("strings are read whole, wherever they lie among their neighbours", () =>
  forSeeds(200, (chance) => {
    const word = () =>
      Array.from({ length: chance.below(80) }, () => chance.pick(chance.oneIn(99) ? ["é", "😀"] : [..."abc\0"])).join(
        "",
      );
    const words = () => ({
      first: { data: new Uint8Array(chance.bytes(9)) },
      words: Array.from({ length: chance.below(20) }, word),
    });
    const value = { ...words(), inner: words() };
    expect(Words.decode(Words.encode(value))).toEqual(value);
  }));
