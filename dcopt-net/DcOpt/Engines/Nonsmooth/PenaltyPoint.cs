namespace DcOpt;

/// <summary>A point, with the value and a subgradient of the exact penalty there.</summary>
internal sealed class PenaltyPoint(ExactPenalty penalty, int size)
{
    public double[] X { get; } = new double[size];

    public double[] Gradient { get; } = new double[size];

    public double Value { get; private set; }

    /// <summary>The value without the charges for violations.</summary>
    public double Objective { get; private set; }

    public bool IsFinite => double.IsFinite(Value) && Vec.IsFinite(Gradient);

    /// <summary>Call after writing X, or after a change of the prices.</summary>
    public void Evaluate()
    {
        Value = penalty.Gradient(X, Gradient);
        Objective = penalty.Objective;
    }

    public void CopyFrom(PenaltyPoint other)
    {
        other.X.CopyTo(X, 0);
        other.Gradient.CopyTo(Gradient, 0);
        (Value, Objective) = (other.Value, other.Objective);
    }
}
