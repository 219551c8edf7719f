namespace DcOpt;

/// <summary>The extrapolation weights of FISTA, with the restarts of O'Donoghue and Candès (2015).</summary>
/// <param name="period">The steps between fixed restarts.</param>
/// <param name="restartsAdaptively">Whether a step that turns back restarts the weights too.</param>
internal sealed class Momentum(int period, bool restartsAdaptively)
{
    private double previousTheta = 1, theta = 1;
    private int steps;

    public double Weight => (previousTheta - 1) / theta;

    public void Reset() => (previousTheta, theta) = (1, 1);

    /// <summary>z = x + weight·(x − previous), kept inside the box if one is given.</summary>
    public static void Extrapolate(
        ReadOnlySpan<double> x, ReadOnlySpan<double> previous, double weight, Limits? box, Span<double> z)
    {
        Vec.Subtract(x, previous, z);
        Vec.Step(x, weight, z, z);
        box?.Clip(z, z);
    }

    /// <summary>Whether the step from z to next opposes the move from x to next.</summary>
    public static bool TurnsBack(ReadOnlySpan<double> x, ReadOnlySpan<double> z, ReadOnlySpan<double> next)
    {
        double turn = 0;
        for (int j = 0; j < x.Length; j++)
            turn += (z[j] - next[j]) * (next[j] - x[j]);
        return turn > 0;
    }

    /// <summary>Moves on after the step from x, by way of z, to next.</summary>
    public void Advance(ReadOnlySpan<double> x, ReadOnlySpan<double> z, ReadOnlySpan<double> next)
    {
        (previousTheta, theta) = (theta, (1 + Math.Sqrt(1 + 4 * theta * theta)) / 2);
        if (++steps % period == 0 || (restartsAdaptively && TurnsBack(x, z, next)))
            Reset();
    }
}
