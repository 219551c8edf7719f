namespace DcOpt;

// The planner's reasons, for the caller to read.
internal static partial class Planner
{
    /// <summary>The engine that will run, and for each other one why it will not.</summary>
    public static IEnumerable<(string Heading, string Text)> Explain(Problem problem)
    {
        Engine chosen = ChosenFor(problem);
        yield return ("engine", chosen.Name);
        if (chosen.Successor is { } successor && successor.Name != chosen.Name)
            yield return ("in reserve", successor.Name);
        var structure = new Structure(problem);
        foreach (IGrouping<string, Engine> namesakes in Engines.GroupBy(engine => engine.Name))
        {
            string?[] obstacles = [.. namesakes.Select(engine => engine.Assess(structure).Obstacle).Distinct()];
            string reason = obstacles.Contains(null) ? "it fits, but should cost more" : string.Join("; ", obstacles);
            if (namesakes.Key != chosen.Name)
                yield return ($"not {namesakes.Key}", reason);
        }
    }
}
