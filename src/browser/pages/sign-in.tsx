import type { ReactNode } from 'react';
import { signIn } from '../api/server';
import { Failures } from '../components/states';
import { useTitle } from '../hooks';

export function SignInPage({ refusal }: { refusal: string }): ReactNode {
  useTitle('Sign in');
  return (
    <form
      className="card form sign-in"
      action={(form) => signIn((form.get('token') as string).trim(), form.has('remember'))}
    >
      <h1>Sign in</h1>
      <p className="muted">This server wants a token or a JWT. Whoever runs it can give you one.</p>
      <Failures errors={refusal ? [{ message: refusal }] : []} />
      <input
        className="field"
        name="token"
        type="password"
        aria-label="Token"
        placeholder="Token"
        required
        pattern="\s*[!-~]+\s*"
        autoComplete="current-password"
        autoFocus
      />
      <label className="switch">
        <input type="checkbox" name="remember" />
        Keep it after this tab is closed
      </label>
      <button className="button primary">Sign in</button>
    </form>
  );
}
