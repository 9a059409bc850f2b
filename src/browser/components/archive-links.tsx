import { FileZipIcon } from '@primer/octicons-react';
import type { ReactNode } from 'react';
import { request } from '../api/client';
import { ofType } from '../format';
import { Archives } from '../generated/documents';
import { usePlace } from '../place';
import { DownloadLink } from './controls';

const KINDS = [
  ['zipballUrl', 'zip'],
  ['tarballUrl', 'tar.gz'],
] as const;

export function ArchiveLinks({
  oid,
  urls,
}: {
  oid: string;
  urls: Record<(typeof KINDS)[number][0], string>;
}): ReactNode {
  const { repository } = usePlace();
  return KINDS.map(([field, name]) => (
    <DownloadLink
      key={name}
      url={urls[field]}
      renew={async () => ofType('Commit', (await request(Archives, { repository, oid })).repository?.object)?.[field]}
    >
      <FileZipIcon />
      {name}
    </DownloadLink>
  ));
}
