import { literal } from "../render/text.js";
import { FileComments } from "./comments.js";
import { convertEnum } from "./enums.js";
import { type PlannedFile, payloadsOf } from "./layout.js";
import type { Losses } from "./losses.js";
import { convertMessage, endlessFields } from "./messages.js";
import { FileNames, flatName, type Home } from "./names.js";
import type { ProtoDeclaration, ProtoService } from "./proto/model.js";
import { type Context, type DeclarationView, type FileView, headOf, type ServiceView } from "./view.js";
import { serviceWireName, shortWireName } from "./wire-names.js";

/** The view of each planned file, in the plan's order. */
export function convertFiles(plan: readonly PlannedFile[], losses: Losses): Map<PlannedFile, FileView> {
  const homes = new Map<ProtoDeclaration, Home>();
  const commented = plan.map((file) => ({ file, comments: new FileComments(file.proto) }));
  const commentsOf = new Map(commented.map(({ file, comments }) => [file.proto, comments]));
  const marks = new Map(commented.flatMap(({ comments }) => [...comments.marks]));
  const marksOf: Context["marksOf"] = ({ span }) => marks.get(span) ?? {};
  const endless = endlessFields(plan.flatMap((file) => file.declarations));

  return new Map(
    commented.map(({ file, comments }) => {
      const { packageName } = file.proto;
      const names = new FileNames(file, homes);
      const shared = {
        names,
        losses,
        endless,
        marksOf,
        hasPackage: packageName !== "",
        floats: new Map<string, string>(),
      };
      const declarations = file.declarations.flatMap((declaration) => {
        if (declaration.file !== file.proto) {
          const message = `\`${flatName(declaration)}\` is in ${file.path} instead, because files cannot import each other`;
          losses.warn("import-cycle", declaration.span, message);
        }
        return convertDeclaration({ ...shared, comments: commentsOf.get(declaration.file) ?? comments }, declaration);
      });
      for (const { name, span, extendee, isOption } of file.proto.extensions) {
        if (isOption) losses.note("options", span);
        else
          losses.warn(
            "extension",
            span,
            `the extension \`${name}\` is left out, so \`${extendee}\` drops it as unknown`,
          );
      }
      const floats = [...shared.floats].map(([type, name]) => ({ name, type }));
      const { header, footer } = comments;
      return [file, { header, packageName, imports: names.imports, floats, declarations, footer }];
    }),
  );
}

function convertDeclaration(context: Context, declaration: ProtoDeclaration): DeclarationView[] {
  const name = context.names.of(declaration);
  if (name !== flatName(declaration)) {
    const message = `the name \`${flatName(declaration)}\` is taken, so this is \`${name}\`; the wire is the same`;
    context.losses.warn("name-clash", declaration.span, message);
  }
  if (declaration.kind === "service") return [{ service: convertService(context, declaration) }];
  context.losses.note("proto-json", declaration.span);
  return declaration.kind === "enum"
    ? [{ enum: convertEnum(context, declaration) }]
    : convertMessage(context, declaration);
}

function convertService(context: Context, service: ProtoService): ServiceView {
  const wireName = serviceWireName(context, service);
  if (!context.hasPackage) context.losses.note("no-package", service.span);
  const methods = service.methods.map((method) => {
    const [request, response] = payloadsOf(method).map((type) => type && context.names.of(type));
    const shortName = shortWireName(context, wireName, method);
    return {
      ...headOf(context, method, method.name, [
        ...(shortName === undefined ? [] : [`@name(${literal(shortName)})`]),
        ...(method.idempotent ? ["@idempotent"] : []),
      ]),
      request: method.request.stream ? `stream ${request}` : (request ?? ""),
      response: method.response.stream ? `stream ${response}` : (response ?? ""),
    };
  });
  return { ...headOf(context, service, context.names.of(service), [`@name(${literal(wireName)})`]), methods };
}
