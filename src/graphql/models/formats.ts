import type DataLoader from 'dataloader';
import type { FormatContext, Subject } from '../../git/ref-filter/atoms/atom.js';
import type { SubjectKind } from '../../git/ref-filter/field.js';
import { Formatter } from '../../git/ref-filter/formatter.js';
import { parseTemplate } from '../../git/ref-filter/parse-template.js';
import type { QuoteStyle } from '../../git/ref-filter/quote.js';
import { decodeUtf8, encodeUtf8, toBuffer, type ByteString } from '../../git/text/bytes.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { RepositoryScope } from '../repository-scope.js';
import { trustedKeysOf } from './signatures.js';

export interface FormatArguments {
  readonly template: string;
  readonly quote?: Uppercase<QuoteStyle> | null | undefined;
  readonly encoding?: 'UTF8' | 'BASE64' | null | undefined;
}

/** The context of whatever is formatted outside a listing. */
export const formatContextOf = memoizeFor(({ repository, pacer, operation }: RepositoryScope): FormatContext => ({
  view: repository,
  pacer,
  maxBytes: operation.services.limits.maxInlineBytes,
  servedNameOf: (folder) => operation.services.registry.nameOfFolder(folder, (name) => operation.access.canRead(name)),
  trustedKeys: () => trustedKeysOf(operation),
}));

/** One template, compiled once for all the refs or objects that an operation renders with it. */
class TemplateLoader {
  readonly #loader: DataLoader<Subject, string>;
  #opening: Promise<Formatter> | undefined;

  constructor(
    private readonly scope: RepositoryScope,
    private readonly context: FormatContext,
    private readonly kind: SubjectKind,
    private readonly args: FormatArguments,
  ) {
    this.#loader = scope.operation.loader<Subject, string>(async (subjects) =>
      (await this.open()).render(subjects, (text) => this.#present(text)),
    );
  }

  /** Fails for a bad template. */
  open(): Promise<Formatter> {
    return (this.#opening ??= this.#compile());
  }

  load(subject: Subject): Promise<string> {
    return this.#loader.load(subject);
  }

  async #compile(): Promise<Formatter> {
    const { template, quote } = this.args;
    const style = quote?.toLowerCase() as QuoteStyle | undefined;
    return Formatter.open(this.context, parseTemplate(encodeUtf8(template), this.kind, style));
  }

  #present(text: ByteString): string {
    this.scope.operation.claimInline(text.length, "The template's text");
    return this.args.encoding === 'BASE64' ? toBuffer(text).toString('base64') : decodeUtf8(text);
  }
}

/** By template, and then by the other arguments: a long template is not copied into a key for each item. */
const loadersOf = memoizeFor<FormatContext, Map<string, Record<string, TemplateLoader>>>(() => new Map());

export function templateLoader(
  scope: RepositoryScope,
  context: FormatContext,
  kind: SubjectKind,
  args: FormatArguments,
): TemplateLoader {
  const loaders = loadersOf(context);
  let variants = loaders.get(args.template);
  if (!variants) loaders.set(args.template, (variants = {}));
  return (variants[kind + (args.quote ?? '') + (args.encoding ?? 'UTF8')] ??= new TemplateLoader(
    scope,
    context,
    kind,
    args,
  ));
}
