import protobuf from "protobufjs";
import { literal } from "../render/text.js";
import { FileComments } from "./comments.js";
import { convertEnum } from "./enums.js";
import { type PlannedFile, payloadsOf } from "./layout.js";
import type { Losses } from "./losses.js";
import { convertMessage } from "./messages.js";
import { FileNames, flatName, type Home } from "./names.js";
import { type ProtoDeclaration, spanOf } from "./proto-file.js";
import { type Context, type DeclarationView, type FileView, headOf, placeOf, type ServiceView } from "./view.js";

/** The view of each planned file, in the plan's order. */
export function convertFiles(plan: readonly PlannedFile[], losses: Losses): Map<PlannedFile, FileView> {
  const homes = new Map<ProtoDeclaration, Home>();
  const origins = plan.map((file) => ({ file, proto: file.proto, comments: new FileComments(file.proto) }));
  const byPath = new Map(origins.map((origin) => [origin.proto.path, origin]));

  return new Map(
    origins.map((own) => {
      const { file, proto, comments } = own;
      const shared = { names: new FileNames(file, homes), losses, floats: new Map<string, string>() };
      const declarations = file.declarations.flatMap((declaration) => {
        const context = { ...shared, ...(byPath.get(declaration.filename ?? "") ?? own) };
        if (context.proto !== proto) {
          const message = `\`${flatName(declaration)}\` is in ${file.path} instead, because files cannot import each other`;
          losses.warn("import-cycle", placeOf(context, declaration), message);
        }
        return convertDeclaration(context, declaration);
      });
      for (const { name, extend, comment } of proto.extensions) {
        const span = spanOf(proto, comment);
        if (/google\.protobuf\.\w+Options$/.test(extend ?? "")) losses.note("options", span);
        else
          losses.warn("extension", span, `the extension \`${name}\` is left out, so \`${extend}\` drops it as unknown`);
      }
      const floats = [...shared.floats].map(([type, name]) => ({ name, type }));
      return [
        file,
        { header: comments.header, imports: shared.names.imports, floats, declarations, footer: comments.footer },
      ];
    }),
  );
}

function convertDeclaration(context: Context, declaration: ProtoDeclaration): DeclarationView[] {
  const name = context.names.of(declaration);
  if (name !== flatName(declaration)) {
    const message = `the name \`${flatName(declaration)}\` is taken, so this is \`${name}\`; the wire is the same`;
    context.losses.warn("name-clash", placeOf(context, declaration), message);
  }
  if (declaration instanceof protobuf.Type) return convertMessage(context, declaration);
  if (declaration instanceof protobuf.Enum) return [{ enum: convertEnum(context, declaration) }];
  return [{ service: convertService(context, declaration) }];
}

function convertService(context: Context, service: protobuf.Service): ServiceView {
  const methods = service.methodsArray.map((method) => {
    const [request, response] = payloadsOf(method).map((type) => type && context.names.of(type));
    const level: unknown = method.options?.idempotency_level;
    const isIdempotent = level === "IDEMPOTENT" || level === "NO_SIDE_EFFECTS";
    return {
      ...headOf(context, method, method.name, isIdempotent ? ["@idempotent"] : []),
      request: method.requestStream ? `stream ${request}` : (request ?? ""),
      response: method.responseStream ? `stream ${response}` : (response ?? ""),
    };
  });
  const wireName = `@name(${literal(service.fullName.slice(1))})`;
  return { ...headOf(context, service, context.names.of(service), [wireName]), methods };
}
