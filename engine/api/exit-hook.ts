const tasks = new Set<() => void>();

/**
 * Runs `task` when the process exits, unless the function returned is called first. All stores
 * share one listener, which goes first because another could throw or end the process. It also
 * keeps an open store, and so its lock, from being garbage-collected.
 */
export function atExit(task: () => void): () => void {
  if (tasks.size === 0) process.prependListener('exit', runTasks);
  tasks.add(task);
  return () => {
    tasks.delete(task);
    if (tasks.size === 0) process.off('exit', runTasks);
  };
}

/** Every task gets its turn before a failure is reported. */
function runTasks(): void {
  const failures: unknown[] = [];
  for (const task of tasks) {
    try {
      task();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}
