namespace DcOpt;

/// <summary>A scalar penalty within a <see cref="Discrete"/> set. Its prox compares the values of each entry.</summary>
/// <param name="penalty">The bound penalty.</param>
/// <param name="set">The bound set.</param>
internal sealed class PenaltyOnValues(ScalarPenalty penalty, Discrete set) : Term, IFiniteValues, IProxInBox
{
    ReadOnlySpan<double> IFiniteValues.Values => ((IFiniteValues)set).Values;

    internal override string Name => $"{penalty.Name} with {set.Name}";

    internal override Traits Traits => Traits.Prox | Traits.UnitFree;

    bool IProxInBox.AcceptsBox(Limits box) => set.AcceptsBox(box);

    /// <summary>The value at a point of the set.</summary>
    internal override double Value(ReadOnlySpan<double> x) => penalty.Value(x);

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        for (int j = 0; j < v.Length; j++)
        {
            ReadOnlySpan<double> allowed = set.Allowed(box, j);
            double best = allowed[0];
            foreach (double value in allowed[1..])
            {
                double penaltyChange = step * (PenaltyAt(j, value) - PenaltyAt(j, best));
                double distanceChange = (value - best) * (value / 2 + best / 2 - v[j]);
                best = penaltyChange + distanceChange <= 0 ? value : best;
            }

            u[j] = double.IsNaN(v[j]) ? v[j] : best;
        }
    }

    public double PenaltyAt(int j, double value) => penalty.Profile(penalty.Lam[j], Math.Abs(value));
}
