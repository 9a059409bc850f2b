// An OpenTelemetry span for each operation, with one below it for each resolver.
import { useOpenTelemetry } from '@envelop/opentelemetry';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';

/**
 * Prints a line of JSON for each span. Put your collector's exporter in its place.
 * @type {import('@opentelemetry/sdk-trace-base').SpanExporter}
 */
const exporter = {
  export(spans, done) {
    const lines = spans.map((span) => {
      const { traceId, spanId } = span.spanContext();
      return JSON.stringify({ span: span.name, traceId, spanId, parentId: span.parentSpanId });
    });
    process.stderr.write(`${lines.join('\n')}\n`, () => done({ code: 0 }));
  },
  async shutdown() {},
};

const provider = new BasicTracerProvider({
  spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 500 })],
});

/** @type {import('packgate').Extensions} */
export default {
  plugins: [
    useOpenTelemetry({ resolvers: true, defaultResolvers: false }, provider),
    // Packgate waits for this when it shuts down, so the last spans are not lost.
    { onDispose: () => provider.shutdown() },
  ],
};
