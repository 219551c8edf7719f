namespace DcOpt.Modelling;

/// <summary>What a problem is made of, which engine will solve it, and why the others will not.</summary>
public sealed class Explanation
{
    internal Explanation(IReadOnlyList<(string Heading, string Text)> lines) => Lines = lines;

    /// <summary>The findings in order. Several may share a heading.</summary>
    public IReadOnlyList<(string Heading, string Text)> Lines { get; }

    /// <summary>A line for each finding: the heading, a colon and the text.</summary>
    public override string ToString() => string.Join('\n', Lines.Select(line => $"{line.Heading}: {line.Text}"));
}
