import { Component, Suspense, type ReactNode } from 'react';
import { Failures, Loading } from './states';

/** For a part whose code is loaded on first use, which can fail: the server may have gone, or have been upgraded. */
export class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    return error ? (
      <Failures errors={[error]} onRetry={() => location.reload()} />
    ) : (
      <Suspense fallback={<Loading />}>{this.props.children}</Suspense>
    );
  }
}
