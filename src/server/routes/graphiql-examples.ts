/** The tabs that GraphiQL opens on. Each runs as it is, whatever is served. */
export const EXAMPLE_QUERIES: readonly string[] = [
  `# Welcome to Packgate. Ctrl-Enter runs a tab.
# With authentication, add to Headers below:
#   { "Authorization": "Bearer <token>" }
query Repositories {
  repositories(first: 20) {
    totalCount
    nodes {
      nameWithOwner
      defaultBranchRef {
        name
        target {
          abbreviatedOid
          ... on Commit {
            messageHeadline
            committedDate
          }
        }
      }
    }
  }
}
`,
  `# Newest first. Variables for the next page:
#   { "after": "<endCursor>" }
query Refs($after: String) {
  repositories(first: 1) {
    nodes {
      nameWithOwner
      refs(sort: ["-creatordate"], first: 10, after: $after) {
        totalCount
        pageInfo {
          hasNextPage
          endCursor
        }
        nodes {
          qualifiedName
          oid
          format(template: "%(creatordate:short) %(subject)")
        }
      }
    }
  }
}
`,
  `query History {
  repositories(first: 1) {
    nodes {
      object(expression: "HEAD") {
        ... on Commit {
          history(first: 5) {
            nodes {
              abbreviatedOid
              messageHeadline
              author {
                name
                date
              }
              diff {
                files(first: 5) {
                  nodes {
                    status
                    path
                    additions
                    deletions
                  }
                }
              }
            }
          }
        }
      }
    }
  }
}
`,
  `query Files {
  repositories(first: 1) {
    nodes {
      object(expression: "HEAD") {
        ... on Commit {
          files(first: 10) {
            nodes {
              name
              type
              size
              lastCommit {
                messageHeadline
              }
            }
          }
        }
      }
    }
  }
}
`,
  `query Objects($after: String) {
  repositories(first: 1) {
    nodes {
      objects(first: 10, after: $after) {
        pageInfo {
          hasNextPage
          endCursor
        }
        nodes {
          oid
          type
          size
          rawUrl
          storage {
            kind
            diskSize
            deltaDepth
          }
        }
      }
    }
  }
}
`,
  `query Packs {
  repositories(first: 1) {
    nodes {
      sources {
        path
        looseCount
        packCount
      }
      packs(first: 10) {
        nodes {
          name
          size
          objectCount
        }
      }
      multiPackIndex {
        objectCount
        packCount
        entries(first: 5) {
          nodes {
            oid
            packId
            offset
          }
        }
      }
    }
  }
}
`,
];
