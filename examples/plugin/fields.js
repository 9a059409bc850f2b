// Adds two fields. `packgate` reads through the caller's grants, the request's loaders and its limits.

/** @type {import('packgate').Extensions} */
export default {
  typeDefs: /* GraphQL */ `
    extend type Commit {
      "The issues that the message mentions, as in #12."
      issueNumbers: [Int!]!
    }

    extend type Repository {
      "The README at the top of HEAD."
      readme: Blob
    }
  `,
  resolvers: {
    Commit: {
      async issueNumbers(commit, _args, { packgate }) {
        /** @type {Pick<import('packgate').Schema.Commit, 'message'>} */
        const { message } = await packgate.select(commit, 'message');
        return Array.from(message.matchAll(/#(\d{1,9})\b/g), ([, number]) => Number(number));
      },
    },
    Repository: {
      async readme(repository, _args, { packgate }) {
        const object = await packgate.object(repository, 'HEAD:README.md');
        return object?.__typename === 'Blob' ? object : null;
      },
    },
  },
};
