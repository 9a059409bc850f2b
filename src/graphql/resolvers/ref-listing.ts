import type { GraphQLResolveInfo } from 'graphql';
import { listRefs } from '../../git/ref-filter/list-refs.js';
import { RefSelection, type RefCriteria } from '../../git/ref-filter/selection.js';
import { checkSortKeyCount, ofPeeled, parseSortKey, type SortKey } from '../../git/ref-filter/sort-keys.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../../git/text/bytes.js';
import { badInput } from '../../git/runtime/errors.js';
import { containsText } from '../arguments.js';
import { connect, type Connection } from '../connection.js';
import type * as Schema from '../generated/types.js';
import { argumentsBelow } from '../look-ahead.js';
import { formatContextOf, templateLoader } from '../models/formats.js';
import { defaultPrefixLength, RefModel } from '../models/refs.js';
import { checkPageSizes } from '../page.js';
import type { RepositoryScope } from '../repository-scope.js';

type RefsArguments = Partial<Schema.RepositoryRefsArgs>;

const ORDER_KEYS: Readonly<Record<Schema.RefOrderField, ByteString>> = {
  ALPHABETICAL: 'refname',
  VERSION: 'version:refname',
  TAG_COMMIT_DATE: 'committerdate',
  CREATOR_DATE: 'creatordate',
  AUTHOR_DATE: 'authordate',
  OBJECT_SIZE: 'objectsize',
};

const FORMAT_PATHS = [
  ['nodes', 'format'],
  ['all', 'format'],
  ['edges', 'node', 'format'],
];

/** `Repository.refs`. Bad input fails here, once and before any ref is listed, even that of the refs' `format`. */
export async function connectRefs(
  scope: RepositoryScope,
  args: RefsArguments,
  info: GraphQLResolveInfo,
): Promise<Connection<RefModel>> {
  checkPageSizes(args);
  const keys = sortKeysOf(args);
  const prefix = encodeUtf8(args.refPrefix ?? '');
  const prefixLength = (name: ByteString): number => (prefix.endsWith('/') ? prefix.length : defaultPrefixLength(name));
  const matches = containsText(args.query ?? '');
  const nameTest = args.query
    ? { key: args.query, keeps: (name: ByteString) => matches(decodeUtf8(name.slice(prefixLength(name)))) }
    : undefined;
  const selection = await RefSelection.open(formatContextOf(scope), {
    prefix,
    nameTest,
    ...criteriaOf(args.filter ?? {}),
  });
  const { context } = selection;
  for (const format of argumentsBelow(info, FORMAT_PATHS)) {
    await templateLoader(scope, context, 'ref', format as Schema.RefFormatArgs).open();
  }
  const listing = await listRefs(selection, keys);
  return connect(scope.operation, listing, args, (ref) => new RefModel(scope, ref, prefixLength(ref.name), context));
}

export function criteriaOf(filter: Schema.RefFilter): RefCriteria {
  return {
    patterns: filter.patterns?.map(encodeUtf8),
    exclude: filter.exclude?.map(encodeUtf8),
    ignoreCase: filter.ignoreCase ?? false,
    pointsAt: filter.pointsAt ?? [],
    contains: filter.contains ?? [],
    noContains: filter.noContains ?? [],
    merged: filter.merged ?? [],
    noMerged: filter.noMerged ?? [],
    includeRootRefs: filter.includeRootRefs ?? false,
    startAfter: filter.startAfter == null ? undefined : encodeUtf8(filter.startAfter),
    omitEmpty: filter.omitEmpty == null ? undefined : encodeUtf8(filter.omitEmpty),
  };
}

function sortKeysOf({ sort, orderBy, direction }: RefsArguments): SortKey[] {
  if (sort?.length) {
    if (orderBy) throw badInput('Give `sort` or `orderBy`, not both.');
    checkSortKeyCount(sort.length);
    return sort.map((key) => parseSortKey(encodeUtf8(key)));
  }
  const keys: SortKey[] = [];
  const first = orderBy ?? { field: 'ALPHABETICAL', direction: direction ?? 'ASC' };
  for (let order: Schema.Maybe<Schema.RefOrder> = first; order; order = order.thenBy) {
    const key = parseSortKey((order.direction === 'DESC' ? '-' : '') + ORDER_KEYS[order.field]);
    checkSortKeyCount(keys.push(order.field === 'TAG_COMMIT_DATE' ? ofPeeled(key) : key));
  }
  return keys;
}
