import '@fontsource-variable/inter';
import '@fontsource-variable/jetbrains-mono';
import './styles/base.css';
import './styles/components.css';
import './styles/code.css';
import './styles/storage.css';
import { ApolloProvider } from '@apollo/client/react';
import { Compass } from 'lucide-react';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { createBrowserRouter, RouterProvider } from 'react-router';
import { client } from './client';
import { RepositoryFrame, SiteFrame } from './components/frames';
import { Empty } from './components/states';
import { CommitPage } from './pages/commit';
import { FilesPage } from './pages/files';
import { HistoryPage } from './pages/history';
import { RefsPage } from './pages/refs';
import { RepositoriesPage } from './pages/repositories';
import { StoragePage } from './pages/storage';

const router = createBrowserRouter([
  {
    element: <SiteFrame />,
    children: [
      { index: true, element: <RepositoriesPage /> },
      {
        element: <RepositoryFrame />,
        children: [
          { path: 'files', element: <FilesPage /> },
          { path: 'refs', element: <RefsPage /> },
          { path: 'history', element: <HistoryPage /> },
          { path: 'history/commit', element: <CommitPage /> },
          { path: 'storage', element: <StoragePage /> },
        ],
      },
      { path: '*', element: <Empty icon={Compass} title="There is no such page" /> },
    ],
  },
]);

createRoot(document.getElementById('root')!).render(
  <StrictMode>
    <ApolloProvider client={client}>
      <RouterProvider router={router} />
    </ApolloProvider>
  </StrictMode>,
);
