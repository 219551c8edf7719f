namespace DcOpt;

/// <summary>A named method: the form it wants, its parameters, what it cannot take, and how to make it.</summary>
/// <param name="Algorithm">Its name in .NET.</param>
/// <param name="Name">Its name elsewhere.</param>
internal sealed record MethodEntry(Algorithm Algorithm, string Name)
{
    /// <summary>How the terms are rewritten for it.</summary>
    public Form Form { get; init; } = Form.DifferenceOfConvex;

    /// <summary>The tolerance that its paper's experiments use.</summary>
    public double PaperTolerance { get; init; } = 1e-5;

    /// <summary>The names of its options, with spaces between.</summary>
    public string Parameters { get; init; } = "";

    /// <summary>What it needs of a problem, each a test from <see cref="Needs"/>.</summary>
    public Func<Problem, string?>[] Requires { get; init; } = [];

    /// <summary>Makes it.</summary>
    public required Func<Problem, MethodSettings, Method> Create { get; init; }

    public bool Takes(string parameter) => Parameters.Split(' ').Contains(parameter);

    /// <summary>The first term that stands in its way, and why; null if it fits.</summary>
    public string? Obstacle(Problem problem) =>
        Requires.Select(need => need(problem)).FirstOrDefault(obstacle => obstacle is not null);
}
