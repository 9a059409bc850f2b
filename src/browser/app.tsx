import { QuestionIcon } from '@primer/octicons-react';
import { lazy, type ComponentType, type ReactNode } from 'react';
import { useAddress } from './address';
import { session } from './api/server';
import { RepositoryFrame } from './components/repository-frame';
import { SiteFrame } from './components/site-frame';
import { Empty } from './components/states';
import { FilesPage } from './pages/files';
import { RepositoriesPage } from './pages/repositories';
import { SearchPage } from './pages/search';
import { SignInPage } from './pages/sign-in';
import { useStore } from './store';

const later = <Module,>(load: () => Promise<Module>, pick: (module: Module) => ComponentType): ComponentType =>
  lazy(async () => ({ default: pick(await load()) }));

const refs = (): Promise<typeof import('./pages/refs')> => import('./pages/refs');
const changes = (): Promise<typeof import('./pages/change-files')> => import('./pages/change-files');

const SITE_PAGES = new Map<string, ComponentType>([
  ['', RepositoriesPage],
  ['search', SearchPage],
]);

const REPOSITORY_PAGES = new Map<string, ComponentType>([
  ['', FilesPage],
  ['files', FilesPage],
  ['search', SearchPage],
  [
    'blame',
    later(
      () => import('./pages/blame'),
      (page) => page.BlamePage,
    ),
  ],
  [
    'history',
    later(
      () => import('./pages/history'),
      (page) => page.HistoryPage,
    ),
  ],
  [
    'commit',
    later(
      () => import('./pages/commit'),
      (page) => page.CommitPage,
    ),
  ],
  [
    'compare',
    later(
      () => import('./pages/compare'),
      (page) => page.ComparePage,
    ),
  ],
  ['branches', later(refs, (page) => page.BranchesPage)],
  ['tags', later(refs, (page) => page.TagsPage)],
  [
    'contributors',
    later(
      () => import('./pages/contributors'),
      (page) => page.ContributorsPage,
    ),
  ],
  [
    'storage',
    later(
      () => import('./pages/storage'),
      (page) => page.StoragePage,
    ),
  ],
  [
    'edit',
    later(
      () => import('./pages/edit'),
      (page) => page.EditPage,
    ),
  ],
  [
    'new',
    later(
      () => import('./pages/edit'),
      (page) => page.NewFilePage,
    ),
  ],
  ['upload', later(changes, (page) => page.UploadPage)],
  ['delete', later(changes, (page) => page.DeletePage)],
]);

export function App(): ReactNode {
  const { repository, page } = useAddress();
  const { refusal } = useStore(session);
  const Page = (repository ? REPOSITORY_PAGES : SITE_PAGES).get(page) ?? NoSuchPage;
  if (refusal !== undefined)
    return (
      <SiteFrame>
        <SignInPage refusal={refusal} />
      </SiteFrame>
    );
  return (
    <SiteFrame>
      {repository ? (
        <RepositoryFrame key={repository}>
          <Page />
        </RepositoryFrame>
      ) : (
        <Page />
      )}
    </SiteFrame>
  );
}

function NoSuchPage(): ReactNode {
  return <Empty icon={QuestionIcon} title="There is no such page" />;
}
