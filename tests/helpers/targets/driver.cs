// .NET's side of the protocol in run.py.
using System;
using System.Linq;
using System.Text;
using System.Text.RegularExpressions;

static class Driver {
    static string Unhex(string hex) => Encoding.UTF8.GetString(
        Enumerable.Range(0, hex.Length / 2).Select(n => Convert.ToByte(hex.Substring(2 * n, 2), 16)).ToArray());

    // Half a code point for a place inside a surrogate pair, so that it equals no right answer.
    static string Place(string subject, int n) {
        bool inside = n > 0 && char.IsHighSurrogate(subject[n - 1]);
        return n - subject.Take(n).Count(char.IsHighSurrogate) + (inside ? ".5" : "");
    }

    static string Answer(string pattern, string subject) {
        Func<Group, string> span = group =>
            group.Success ? $"[{Place(subject, group.Index)},{Place(subject, group.Index + group.Length)}]" : "null";
        try {
            var matches = Regex.Matches(subject, pattern, RegexOptions.None, TimeSpan.FromSeconds(10)).Cast<Match>();
            var lists = matches.Select(match => "[" + string.Join(",", match.Groups.Cast<Group>().Select(span)) + "]");
            return "[" + string.Join(",", lists) + "]";
        } catch (Exception error) {
            return $"\"{error.GetType().Name}\"";
        }
    }

    static void Main() {
        for (string line; (line = Console.ReadLine()) != null;) {
            var parts = line.Split('\t').Select(Unhex).ToArray();
            foreach (var subject in parts.Skip(1)) Console.WriteLine(Answer(parts[0], subject));
        }
    }
}
