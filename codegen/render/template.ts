import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type Handlebars from "handlebars";
import { comment, jsdoc, literal } from "./text.js";

export type Template<View> = (view: View) => string;

// Handlebars is CommonJS, so it can be loaded at the first render without making every caller async.
const require = createRequire(import.meta.url);

const helpers = {
  literal: (text: unknown): string => literal(String(text)),
  comment: (text: unknown): string => comment(String(text ?? "")),
  jsdoc: (text: unknown, indent: unknown): string =>
    jsdoc(String(text ?? ""), typeof indent === "string" ? indent : ""),
};

/** A page (`*.html.hbs`) escapes what it is given, and code does not. In both, a name that the view lacks throws. */
export function compileOptions(path: string): CompileOptions {
  return { strict: true, noEscape: !path.endsWith(".html.hbs") };
}

/** The whole of Handlebars. Its main entry is avoided, because that one adds to `require.extensions`. */
export function handlebarsCompiler(): typeof Handlebars {
  return require("handlebars/dist/cjs/handlebars.js");
}

/** The build leaves a precompiled `*.hbs.cjs`, which needs only the small runtime. Source has the `*.hbs` itself. */
function load(url: URL): Handlebars.TemplateDelegate {
  const path = fileURLToPath(url);
  if (!existsSync(`${path}.cjs`)) return handlebarsCompiler().compile(readFileSync(path, "utf8"), compileOptions(path));
  const runtime: typeof Handlebars = require("handlebars/runtime.js");
  return runtime.template(require(`${path}.cjs`));
}

/**
 * A template under `codegen/`, loaded when first rendered: `template<View>(new URL("./a.ts.hbs", import.meta.url))`.
 * It can use the helpers `literal`, `comment` and `jsdoc`, and the partials named here.
 */
export function template<View>(url: URL, partials: Readonly<Record<string, URL>> = {}): Template<View> {
  let render: Template<View> | undefined;
  return (view) => {
    render ??= withHelpers(
      load(url),
      Object.fromEntries(Object.entries(partials).map(([name, partial]) => [name, load(partial)])),
    );
    return render(view);
  };
}

export function withHelpers<View>(
  compiled: Handlebars.TemplateDelegate,
  partials: Record<string, Handlebars.TemplateDelegate>,
  moreHelpers: Readonly<Record<string, Handlebars.HelperDelegate>> = {},
): Template<View> {
  return (view) => compiled(view, { helpers: { ...helpers, ...moreHelpers }, partials });
}
