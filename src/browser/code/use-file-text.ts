import { localUrl } from '../api/server';
import { formatBytes, ofType } from '../format';
import type { FileFragment } from '../generated/operations';
import { useLoaded } from '../hooks';

const LARGEST_SHOWN = 64 * 1024 * 1024;

/** The whole text of a file, which past the inline limit is downloaded. Undefined while it loads, and if it is binary. */
export function useFileText(file: FileFragment): string | Error | undefined {
  const blob = ofType('Blob', file.object);
  const download = async (signal: AbortSignal): Promise<string> => {
    if ((blob?.size ?? 0) > LARGEST_SHOWN)
      throw new Error(`A file of more than ${formatBytes(LARGEST_SHOWN)} is not shown. Download it.`);
    const response = await fetch(localUrl(file.downloadUrl ?? ''), { signal });
    if (!response.ok) throw new Error(`The download failed with ${response.status}.`);
    return new TextDecoder(blob?.encoding ?? 'utf-8').decode(await response.arrayBuffer());
  };
  const whole = useLoaded(file.downloadUrl, (signal) => (blob?.isTruncated ? download(signal) : undefined));
  return blob?.isTruncated ? whole : (blob?.text ?? undefined);
}
