import type { TraceFormat, TraceRequest } from './format.js';

const ACTIONS = new Map<string, TraceRequest['kind'] | 'none'>([
  ['read', 'read'],
  ['write', 'write'],
  ['trim', 'discard'],
  ['sync', 'flush'],
  ['datasync', 'flush'],
  ['sync_file_range', 'flush'],
  ['add', 'none'],
  ['open', 'none'],
  ['close', 'none'],
  ['wait', 'none'],
]);

/** Version 3 puts microseconds before the fields of version 2. */
function iolog(version: 2 | 3): TraceFormat {
  const file = version === 3 ? 1 : 0;
  return {
    separator: 'space',
    columns: ['timestamp', 'file', 'action', 'offset', 'length'].slice(1 - file),
    signature: new RegExp(`^fio\\s+version\\s+${version}\\s+iolog$`),
    parse(fields, emit) {
      // Each job that appends to a log writes the header again.
      if (fields.count === 4 && fields.text(1, 'action') === 'version') return;
      const kind = fields.choice(file + 1, 'action', ACTIONS);
      if (kind === 'none') return;
      emit({
        seconds: version === 3 ? fields.decimal(0, 'timestamp') / 1e6 : undefined,
        device: fields.text(file, 'file'),
        offsetBytes: kind === 'flush' ? 0 : fields.whole(file + 2, 'offset'),
        lengthBytes: kind === 'flush' ? 0 : fields.whole(file + 3, 'length'),
        kind,
      });
    },
  };
}

export const fio2 = iolog(2);
export const fio3 = iolog(3);
