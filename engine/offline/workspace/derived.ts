import type { Workspace } from './workspace.js';

/** The workspace that one operation gives to another that it wraps: `base`, but for `changes`. */
export function derivedWorkspace(base: Workspace, changes: Partial<Workspace>): Workspace {
  const { meter, isDryRun, signal, isResumable, saved } = base;
  return {
    ...{ meter, isDryRun, signal, isResumable, saved },
    report: (progress) => base.report(progress),
    openInput: (name) => base.openInput(name),
    createOutput: (name, access, note) => base.createOutput(name, access, note),
    checkRoom: (name, sizeBytes) => base.checkRoom?.(name, sizeBytes),
    scratch: (blockBytes) => base.scratch(blockBytes),
    finishPass: (state) => base.finishPass(state),
    ...changes,
  };
}
