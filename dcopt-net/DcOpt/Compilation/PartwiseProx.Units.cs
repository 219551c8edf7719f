namespace DcOpt;

// A change of units, in which each part that ties its entries together has one of its own.
internal sealed partial class PartwiseProx
{
    // Units whose typical factor from their mean is less than this may differ by chance.
    private const double MostNoise = 3;

    /// <summary>Moves among a few values are listed in the units of the model.</summary>
    public bool AllowsUnits => rest.AllowsUnits && !parts.Exists(part => part.Prox.Core is IFiniteValues);

    /// <summary>
    /// Gives each such part one unit. So it does each variable of the model whose entries differ little, since units
    /// are measured by random probes, whose noise would spoil the condition more than they mend it.
    /// </summary>
    public void LevelUnits(Span<double> units, VariableLayout? layout)
    {
        foreach (var (first, shape) in layout?.Blocks ?? [])
            Level(units.Slice(first, shape.Size), MostNoise);
        foreach (var (entries, prox) in parts)
        {
            Level(entries.Gather(units, argument), prox.IsSeparable ? MostNoise : double.PositiveInfinity);
            entries.Scatter(argument, units);
        }
    }

    /// <summary>The same terms as a function of u, where x = units ∘ u, for units that have been levelled.</summary>
    public PartwiseProx InUnits(double[] units)
    {
        Part Scaled(Part part) => part with { Prox = part.Prox.InUnits(part.Entries.Gather(units)) };
        return Of(Size, rest.InUnits(units), [.. parts.Select(Scaled)]);
    }

    /// <summary>Replaces units by the geometric mean of those that are known, unless they deviate too far.</summary>
    private static void Level(Span<double> units, double mostDeviation)
    {
        double sum = 0, squares = 0, known = 0;
        foreach (double unit in units)
        {
            double logarithm = unit > 0 ? Math.Log(unit) : 0;
            sum += logarithm;
            squares += logarithm * logarithm;
            known += unit > 0 ? 1 : 0;
        }

        double mean = sum / known, variance = Math.Max(squares / known - mean * mean, 0);
        if (Math.Sqrt(variance) <= Math.Log(mostDeviation))
            units.Fill(Math.Exp(mean));
    }
}
