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
        IEnumerable<(string Name, string Reason)> others =
            from engine in Engines
            where engine.Name != chosen.Name
            group engine.Assess(structure).Obstacle by engine.Name into obstacles
            select (obstacles.Key, obstacles.Contains(null) ? "it fits, but should cost more" : obstacles.First());
        foreach (IGrouping<string, string> alike in others.GroupBy(other => other.Reason, other => other.Name))
            yield return ($"not {string.Join(", ", alike)}", alike.Key);
    }
}
