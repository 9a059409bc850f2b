import { expect } from 'vitest';

/** As ALL_OBJECTS prints them. */
export async function servedObjects(server, name = 'repo') {
  const { objects } = await server.repository('objects { all { oid type size } }', { name });
  return objects.all.map(({ oid, type, size }) => `${oid} ${type.toLowerCase()} ${size}`);
}

/** As ALL_REFS prints them. */
export async function servedRefs(server, name = 'repo') {
  const { refs } = await server.repository('refs { all { oid qualifiedName } }', { name });
  return refs.all.map(({ oid, qualifiedName }) => `${oid} ${qualifiedName}`);
}

/** The server checks whole content against the object's name, so content without an error is the right content. */
export async function expectEveryObject(server, lines, name = 'repo') {
  const expressions = JSON.stringify(lines.map((line) => line.split(' ')[0]));
  const { lookupObjects } = await server.repository(`lookupObjects(expressions: ${expressions}) { oid type raw }`, {
    name,
  });
  const read = lookupObjects.map(
    (object) => object && `${object.oid} ${object.type.toLowerCase()} ${Buffer.from(object.raw, 'base64').length}`,
  );
  expect(read).toEqual(lines);
}

export async function servedText(server, oid) {
  const { object } = await server.repository(`object(oid: "${oid}") { raw }`);
  return object && Buffer.from(object.raw, 'base64').toString();
}

/** The codes of what `verify` finds, each once. */
export async function problemCodes(server) {
  const { verify } = await server.repository('verify { ok problems { code } }');
  expect(verify.ok).toBe(verify.problems.length === 0);
  return [...new Set(verify.problems.map(({ code }) => code))].sort();
}
