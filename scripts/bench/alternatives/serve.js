// The part of Packgate's schema that the typical page needs, on a plain Yoga server.
import { createServer } from 'node:http';
import { createSchema, createYoga } from 'graphql-yoga';

const typeDefs = `
  type Query { repository(name: String!): Repository }
  type Repository { refs(refPrefix: String, sort: [String!], first: Int): RefConnection }
  type RefConnection { nodes: [Ref!]!, all: [Ref!]! }
  type Ref { name: String!, qualifiedName: String!, oid: String, target: Commit }
  type Commit { messageHeadline: String!, author: GitActor }
  type GitActor { name: String }
`;

/** `refs` gets the field's arguments and the repository's name, and returns the connection. */
export function serve(refs, plugins = []) {
  const resolvers = { Query: { repository: (_, { name }) => ({ refs: (args) => refs(args, name) }) } };
  const server = createServer(createYoga({ schema: createSchema({ typeDefs, resolvers }), plugins, logging: false }));
  server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/graphql`));
}

export const branch = (name, messageHeadline, author) => ({
  name,
  target: { messageHeadline, author: { name: author } },
});

/** Newest first, and ties by name, as Git sorts. */
export const newest = (branches, count) =>
  branches.sort((a, b) => b.time - a.time || (a.name < b.name ? -1 : 1)).slice(0, count);
