import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Runs a script of this folder in a process that nothing else has warmed or cluttered, and gives what it sends. */
export function inOwnProcess<Message>(script: string, argv: string[], mostSeconds: number): Promise<Message> {
  const child = fork(fileURLToPath(new URL(script, import.meta.url)), argv, {
    execArgv: ['--import', 'tsx'],
    timeout: 1000 * mostSeconds,
    serialization: 'advanced',
  });
  return new Promise((resolve, reject) => {
    let sent: Message | undefined;
    child.on('message', (message) => (sent = message as Message));
    child.on('error', reject);
    child.on('close', (status, signal) => {
      if (sent && status === 0) resolve(sent);
      else reject(new Error(`its process ended with ${signal ?? `status ${status}`}`));
    });
  });
}
