import './styles/base.css';
import './styles/components.css';
import './styles/code.css';
import './styles/markdown.css';
import './styles/storage.css';
import { createRoot } from 'react-dom/client';
import { startNavigation } from './address';
import { App } from './app';

startNavigation();
createRoot(document.getElementById('root') as HTMLElement).render(<App />);
