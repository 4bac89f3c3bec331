import { createRequire } from "node:module";

interface OwnPackage {
  readonly version: string;
  readonly description: string;
  readonly devDependencies: Readonly<Record<"typescript" | "@types/node", string>>;
}

/** Our package.json, found by name because source and build lie at different depths. */
export const ownPackage: OwnPackage = createRequire(import.meta.url)("petrel-rpc/package.json");
