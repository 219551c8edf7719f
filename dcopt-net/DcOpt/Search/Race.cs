namespace DcOpt;

/// <summary>
/// Ends a run that will not reach a goal: one that would still fall short if it kept up its recent pace for several
/// times as long as it has run.
/// </summary>
internal sealed class Race
{
    /// <summary>The pace is taken over so many iterations.</summary>
    private const int Window = 6;

    /// <summary>The iterations that the run is granted at that pace, for each one that it has taken.</summary>
    private const double Horizon = 4;

    private readonly double[] recent = new double[Window];
    private double goal = double.PositiveInfinity;
    private long count;

    /// <summary>Begins a run. An infinite goal lets it finish.</summary>
    public void Begin(double valueToReach) => (goal, count) = (valueToReach, 0);

    /// <summary>Takes the objective after an iteration; false if the run should end.</summary>
    public bool Continues(double value)
    {
        recent[count++ % Window] = value;
        if (count < Window)
            return true;

        // Under constraints the objective also rises, so the pace is its whole range.
        double pace = (recent.Max() - recent.Min()) / (Window - 1);
        return !(value - Horizon * count * pace > goal);
    }
}
