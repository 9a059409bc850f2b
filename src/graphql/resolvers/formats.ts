import type { Area } from '../area.js';
import { formatContextOf, templateLoader } from '../models/formats.js';

export const formats: Area = {
  resolvers: {
    Ref: {
      format({ scope, ref, context = formatContextOf(scope) }, args) {
        const loader = templateLoader(scope, context, 'ref', args);
        return ref.oid === undefined ? loader.open().then(() => undefined) : loader.load({ oid: ref.oid, ref });
      },
    },
    Object: {
      format: ({ scope, oid, origin }, args) =>
        templateLoader(scope, formatContextOf(scope), 'object', args).load({ oid, origin }),
    },
  },
};
