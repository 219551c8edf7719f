namespace DcOpt;

/// <summary>The objective along a proposed step.</summary>
internal interface ITrialPoints
{
    /// <summary>Moves to this multiple of the step, and returns the objective there.</summary>
    double ValueAt(double length);
}

/// <summary>A line search that needs only values, and takes the first length at which the objective falls.</summary>
/// <param name="Divisor">What each failed trial divides the length by.</param>
/// <param name="Shortest">The search fails once the length is down to this.</param>
internal readonly record struct Backtracking(double Divisor, double Shortest)
{
    // The relative rounding error of an objective.
    private const double Rounding = 1e-13;

    /// <summary>Returns the length of the last trial if it was accepted, and otherwise 0.</summary>
    /// <param name="trials">The objective along the step.</param>
    /// <param name="before">Its value at length 0.</param>
    /// <param name="sizeOfParts">The size of the parts that may have cancelled in that value.</param>
    public double Search(ITrialPoints trials, double before, double sizeOfParts)
    {
        double noise = Rounding * (sizeOfParts + Math.Abs(before));
        for (double length = 1; length > Shortest; length /= Divisor)
        {
            // Near the solution a full step gains less than the rounding, so it only has to do no harm.
            double required = length == 1 ? before + noise : before - noise;
            if (trials.ValueAt(length) <= required)
                return length;
        }

        return 0;
    }
}
