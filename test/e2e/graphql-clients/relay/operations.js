// Only relay-compiler reads this file. The app imports what it makes, and so needs no Babel.
import { graphql } from 'relay-runtime';

graphql`
  query operationsQuery {
    repository(name: "acme/app") {
      nameWithOwner
      ...operationsTags
      ...operationsHead @defer
      branches: refs(refPrefix: "refs/heads/") {
        all @stream(initialCount: 1) {
          qualifiedName
        }
      }
    }
  }
`;

graphql`
  fragment operationsTags on Repository
  @refetchable(queryName: "operationsTagsQuery")
  @argumentDefinitions(first: { type: "Int", defaultValue: 10 }, after: { type: "String" }) {
    refs(refPrefix: "refs/tags/", first: $first, after: $after) @connection(key: "operations_refs") {
      edges {
        node {
          qualifiedName
          oid
        }
      }
    }
  }
`;

graphql`
  fragment operationsHead on Repository {
    object(expression: "HEAD") {
      ... on Commit {
        history {
          totalCount
        }
      }
    }
  }
`;
