import { gunzipSync } from 'node:zlib';

const base64 = (text: string) => Buffer.from(text, 'base64');

/** The lines plum, fig and pear, as each real program packs them. */
export const CONTAINERS = {
  xz: base64(
    '/Td6WFoAAATm1rRGAgAhARYAAAB0L+WjAQANcGx1bQpmaWcKcGVhcgoAAAA3uujyrdLQngABJg4IG+AEH7bzfQEAAAAABFla',
  ),
  zstd: base64('KLUv/SQOcQAAcGx1bQpmaWcKcGVhcgq87OSu'),
  bzip2: base64('QlpoOTFBWSZTWTKcBP0AAAXBgAAQI6ZSACAAIgGjIIBppo0IIE11su8XckU4UJAynAT9'),
  zip: base64(
    'UEsDBAoAAAAAAPoklF0FsqLRDgAAAA4AAAAFAAAAYS50eHRwbHVtCmZpZwpwZWFyClBLAQIeAwoAAAAAAPoklF0FsqLRDgAAAA4AAAAFAAAAAAAAAAEAAACkgQAAAABhLnR4dFBLBQYAAAAAAQABADMAAAAxAAAAAAA=',
  ),
  tar: gunzipSync(
    base64(
      'H4sIAAAAAAACA+3QMQ4CIRSE4VdzCk5gHoJ4HgrdmGggCMkeX7S0cCs3Ifm/ZpKZbtKhrU3+S4cYwieH71R1UZyPejxHDe/e6cmrWJUd9GdL1VqpOf/8YWufVLn3h7neFlMuqRoBAAAAAAAAAAAAAAAAAEziBermX4UAKAAA',
    ),
  ),
};
