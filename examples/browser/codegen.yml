# Types and typed documents for src/operations, checked against Packgate's schema.
schema: ../../schema/*.graphql
documents: src/operations/*.graphql
generates:
  src/generated/operations.ts:
    plugins: [typescript-operations, typed-document-node]
    config:
      useTypeImports: true
      nonOptionalTypename: true
      skipTypeNameForRoot: true
      scalars: { GitObjectID: string, GitTimestamp: string, DateTime: string, Long: number, Base64String: string }
  src/generated/possible-types.ts:
    plugins: [fragment-matcher]
