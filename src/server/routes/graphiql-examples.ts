/** The first tabs that GraphiQL opens on. Each runs as it is, whatever is served. */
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
  `# What the last commit changed. For more, write
#   diff(base: "HEAD~5")
query Diff {
  repositories(first: 1) {
    nodes {
      object(expression: "HEAD") {
        ... on Commit {
          messageHeadline
          diff {
            additions
            deletions
            files(first: 5) {
              nodes {
                status
                path
                hunks(context: 1) {
                  oldStart
                  newStart
                  body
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
  `# Null where there is no such file.
query Blame($path: String! = "README.md") {
  repositories(first: 1) {
    nodes {
      object(expression: "HEAD") {
        ... on Commit {
          blame(path: $path) {
            ranges {
              startingLine
              endingLine
              commit {
                abbreviatedOid
                messageHeadline
                author {
                  name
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
  `# The answer grows as its parts arrive.
query Stream {
  repositories(first: 1) {
    nodes {
      nameWithOwner
      refs(first: 100) {
        ... @defer {
          totalCount
        }
        nodes @stream {
          qualifiedName
          oid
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

/** The last tab. It writes, so it names no repository until its user does. */
export const EXAMPLE_COMMIT = {
  query: `# This writes, and needs --allow-ref-updates.
# Name a repository in Variables below.
# A head of zeros starts a new branch. To add
# to a branch, give the oid that it has now.
mutation Commit(
  $repository: String!
  $branch: String!
  $head: GitObjectID!
) {
  createCommitOnBranch(
    input: {
      branch: {
        repositoryNameWithOwner: $repository
        branchName: $branch
      }
      expectedHeadOid: $head
      message: { headline: "Say hello" }
      fileChanges: {
        additions: [
          # The contents are in Base64.
          { path: "hello.txt", contents: "SGVsbG8K" }
        ]
      }
    }
  ) {
    commit {
      oid
      messageHeadline
    }
  }
}
`,
  variables: JSON.stringify({ repository: '', branch: 'hello', head: '0'.repeat(40) }, null, 2),
};
