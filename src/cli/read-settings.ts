import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { enclosingRepository } from '../git/repository/look-upward.js';
import { badInput, quoted, systemCode } from '../git/runtime/errors.js';
import { decodeSavedText } from '../git/text/encodings/saved-text.js';
import { closestName, didYouMean } from '../server/did-you-mean.js';
import { parseSettings, settingInfo, settingsSchema, type SettingName, type Settings } from '../server/settings.js';
import { parseJson } from './parse-json.js';
import { printable } from './terminal.js';

type Flags = Readonly<Record<string, unknown>>;

const VARIABLE_PREFIX = 'PACKGATE_';
const CONFIG_VARIABLE = `${VARIABLE_PREFIX}CONFIG`;

/** What Kubernetes sets for a service named packgate, after the prefix. */
const SERVICE_VARIABLE = /^(?:SERVICE_(?:HOST|PORT)|PORT_\d+_)/;

const PATH_SETTINGS: readonly string[] = [
  'paths',
  'plugins',
  'gpgKeys',
  'allowedSigners',
  'signingKey',
] satisfies SettingName[];

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'it does not exist',
  EISDIR: 'it is a folder',
  EACCES: 'this user may not read it',
};

export const PATH_ARGUMENT = [
  '[path...]',
  'a repository, or a folder to search for repositories (default: .)',
] as const;

export const ALL_SETTINGS = settingsSchema.keyof().options;

/** The settings that mean something without a server. */
export const REPOSITORY_SETTINGS: readonly SettingName[] = [
  'cacheSize',
  'followLinks',
  'replaceRefs',
  'hideRefs',
  'fallbackEncoding',
  'gpgKeys',
  'allowedSigners',
];

const kebabCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
const flagKeyOf = (name: SettingName): string => settingInfo.get(settingsSchema.shape[name])?.flag ?? name;
const flagOf = (name: SettingName): string => kebabCase(flagKeyOf(name));
const variableOf = (name: string): string => VARIABLE_PREFIX + name.replace(/[A-Z]/g, '_$&').toUpperCase();

/** Gives a command a flag for each of these settings, and `--config`. */
export function withSettingFlags(command: Command, names: readonly SettingName[]): Command {
  command.option('--config <file>', 'a JSON file of settings');
  for (const name of names) {
    const schema = settingsSchema.shape[name];
    const { kind, placeholder = '', help = '' } = settingInfo.get(schema) ?? {};
    const fallback: unknown = 'defaultValue' in schema.def ? schema.def.defaultValue : undefined;
    if (kind === 'switch') {
      command.addOption(new Option(`--${flagOf(name)}`, help).hideHelp(fallback === true));
      command.addOption(new Option(`--no-${flagOf(name)}`, `do not ${help}`).hideHelp(fallback !== true));
    } else if (kind === 'list') {
      command.option(
        `--${flagOf(name)} <${placeholder}>`,
        `${help} (repeatable)`,
        (item: string, items: string[] | undefined) => [...(items ?? []), item],
      );
    } else if (kind === 'value') {
      const shown =
        typeof fallback === 'number' || (typeof fallback === 'string' && fallback) ? ` (default: ${fallback})` : '';
      command.option(`--${flagOf(name)} <${placeholder}>`, help + shown);
    }
  }
  return command;
}

/** For a command that runs once. It warns of mistyped variables itself. */
export function readSettings(paths: readonly string[], flags: Flags): Settings {
  for (const warning of variableWarnings()) process.stderr.write(`packgate: ${printable(warning)}\n`);
  return lookingUpward(gatherSettings(paths, flags), paths);
}

/** A flag wins over a variable, and a variable over the config file. */
export function gatherSettings(paths: readonly string[], flags: Flags): Settings {
  const configFile = typeof flags.config === 'string' ? flags.config : process.env[CONFIG_VARIABLE];
  const values = new Map<string, { value: unknown; source: string }>();
  for (const [name, value] of configFile ? Object.entries(readConfigFile(configFile)) : []) {
    values.set(name, { value, source: `${quoted(name)} in ${configFile ?? ''}` });
  }
  for (const name of ALL_SETTINGS) {
    const variable = process.env[variableOf(name)];
    if (variable && !isServiceLink(name, variable))
      values.set(name, { value: parseVariable(name, variable), source: variableOf(name) });
    const flag = flags[flagKeyOf(name)];
    if (flag !== undefined) values.set(name, { value: flag, source: `--${flagOf(name)}` });
  }
  if (paths.length > 0) values.set('paths', { value: paths, source: 'PATH' });
  return parseSettings(
    Object.fromEntries(Array.from(values, ([name, { value }]) => [name, value])),
    (name) => values.get(name)?.source ?? (name === 'jwtSecret' ? variableOf(name) : `--${kebabCase(name)}`),
  );
}

/** A folder inside a repository stands for it, if the user typed the folder or stands in it. */
export function lookingUpward(settings: Settings, typed: readonly string[]): Settings {
  const paths = settings.paths.map((path) =>
    path === '.' || typed.includes(path) ? (enclosingRepository(path, settings.followLinks) ?? path) : path,
  );
  return { ...settings, paths };
}

/** They are no error, because container platforms set variables that start with a service's name. */
export function variableWarnings(): string[] {
  const known = [CONFIG_VARIABLE, ...ALL_SETTINGS.map(variableOf)];
  const ending = (name: string): string => name.slice(VARIABLE_PREFIX.length);
  return Object.keys(process.env)
    .filter((name) => name.toUpperCase().startsWith(VARIABLE_PREFIX))
    .filter((name) => !known.includes(name) && !SERVICE_VARIABLE.test(ending(name)))
    .map((name) => {
      const closest = closestName(ending(name), known.map(ending));
      return `The variable ${name} is no setting${didYouMean(closest && VARIABLE_PREFIX + closest)}.`;
    });
}

/** Kubernetes sets `PACKGATE_PORT=tcp://…` in every pod beside a service that is named packgate. */
function isServiceLink(name: SettingName, text: string): boolean {
  return name === 'port' && text.startsWith('tcp://');
}

function parseVariable(name: SettingName, text: string): unknown {
  if (name === 'tokens' || name === 'lazyFetchCredentials') return parseJson(text, variableOf(name));
  const isList = name === 'paths' || settingInfo.get(settingsSchema.shape[name])?.kind === 'list';
  return isList
    ? text
        .split(',')
        .map((item) => item.trim())
        .filter(Boolean)
    : text;
}

/** Relative paths in the file are relative to its own folder. */
function readConfigFile(file: string): Record<string, unknown> {
  const config = parseJson(readUserFile(file), quoted(file));
  if (typeof config !== 'object' || config === null || Array.isArray(config))
    throw badInput(`${quoted(file)} must hold a JSON object.`);
  const anchor = (path: unknown): unknown =>
    Array.isArray(path) ? path.map(anchor) : typeof path === 'string' && path ? resolve(dirname(file), path) : path;
  return Object.fromEntries(
    Object.entries(config).map(([name, value]) => [name, PATH_SETTINGS.includes(name) ? anchor(value) : value]),
  );
}

/** A text file as an editor may have saved it. 0 is standard input. */
export function readUserFile(file: string | 0): string {
  try {
    return decodeSavedText(readFileSync(file));
  } catch (error) {
    const code = systemCode(error);
    if (code === undefined) throw error;
    throw badInput(`Cannot read ${file === 0 ? 'standard input' : quoted(file)}: ${READ_FAILURES[code] ?? code}.`);
  }
}
