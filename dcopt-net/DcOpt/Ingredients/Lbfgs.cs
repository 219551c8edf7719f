namespace DcOpt;

/// <summary>The last few steps and gradient changes, and the two-loop product with their inverse Hessian (Nocedal 1980).</summary>
internal sealed class Lbfgs
{
    private readonly double[][] steps, changes;
    private readonly double[] inverseCurvatures, coefficients;
    private int next;

    public Lbfgs(int size)
    {
        // Small problems can afford a long memory, and with dear callables they need it.
        int capacity = size <= 50 ? 60 : size <= 200 ? 30 : size <= 20_000 ? 10 : 6;
        (steps, changes) = (new double[capacity + 1][], new double[capacity + 1][]);
        (inverseCurvatures, coefficients) = (new double[capacity + 1], new double[capacity + 1]);
        for (int i = 0; i <= capacity; i++)
            (steps[i], changes[i]) = (GC.AllocateUninitializedArray<double>(size), GC.AllocateUninitializedArray<double>(size));
    }

    public int Count { get; private set; }

    /// <summary>Where to write the next step.</summary>
    public Span<double> Step => steps[next];

    /// <summary>Where to write the next change of gradient.</summary>
    public Span<double> Change => changes[next];

    /// <summary>sᵀy / yᵀy for the newest pair.</summary>
    public double Scale { get; private set; }

    public void Clear() => Count = 0;

    /// <summary>Keeps the pair just written, unless it shows no positive curvature.</summary>
    public bool TryKeep()
    {
        double curvature = Vec.Dot(Step, Change), squares = Vec.Dot(Change, Change);
        if (!(curvature > 1e-12 * Math.Sqrt(squares) * Vec.Norm(Step)) || !double.IsFinite(1 / curvature + curvature / squares))
            return false;
        (inverseCurvatures[next], Scale) = (1 / curvature, curvature / squares);
        next = (next + 1) % steps.Length;
        Count = Math.Min(Count + 1, steps.Length - 1);
        return true;
    }

    /// <summary>Multiplies by the inverse Hessian built on a diagonal, or on <see cref="Scale"/> if that is empty.</summary>
    public void Apply(Span<double> v, ReadOnlySpan<double> diagonal)
    {
        for (int age = 1; age <= Count; age++)
        {
            int i = (next - age + steps.Length) % steps.Length;
            coefficients[i] = inverseCurvatures[i] * Vec.Dot(steps[i], v);
            Vec.AddScaled(-coefficients[i], changes[i], v);
        }

        if (diagonal.IsEmpty)
            Vec.Scale(Scale, v);
        else
            Vec.Multiply(v, diagonal, v);
        for (int age = Count; age >= 1; age--)
        {
            int i = (next - age + steps.Length) % steps.Length;
            Vec.AddScaled(coefficients[i] - inverseCurvatures[i] * Vec.Dot(changes[i], v), steps[i], v);
        }
    }
}
