import { Kind, parse, print, printSchema, visit, type ConstDirectiveNode, type GraphQLSchema } from 'graphql';
import { ENTITY_KEYS } from './resolvers/federation.js';

const LINK = 'extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])';

/** Relay fixes its name and its fields, so other subgraphs have it too. */
const SHARED_TYPE = 'PageInfo';

/** In a federated graph, accounts and rate limits are another service's, whose types of these names must not clash with ours. */
const LEFT_OUT_TYPES = new Set(['User', 'RateLimit']);

/** The API as an Apollo Federation 2 subgraph declares it to a composer. */
export function subgraphSdl(api: GraphQLSchema): string {
  const document = visit(parse(printSchema(api)), {
    // @defer and @stream are the gateway's to declare.
    DirectiveDefinition: () => null,
    FieldDefinition: ({ type }) => (LEFT_OUT_TYPES.has(print(type).replace('!', '')) ? null : undefined),
    ObjectTypeDefinition(type) {
      if (LEFT_OUT_TYPES.has(type.name.value)) return null;
      const keys = (ENTITY_KEYS.get(type.name.value) ?? []).map((fields) => directive('key', fields));
      return { ...type, directives: type.name.value === SHARED_TYPE ? [directive('shareable')] : keys };
    },
  });
  return `${LINK}\n\n${print(document)}`;
}

function directive(name: string, fields?: string): ConstDirectiveNode {
  return {
    kind: Kind.DIRECTIVE,
    name: { kind: Kind.NAME, value: name },
    arguments:
      fields === undefined
        ? []
        : [
            {
              kind: Kind.ARGUMENT,
              name: { kind: Kind.NAME, value: 'fields' },
              value: { kind: Kind.STRING, value: fields },
            },
          ],
  };
}
