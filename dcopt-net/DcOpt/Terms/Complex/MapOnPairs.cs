using System.Collections.Concurrent;

namespace DcOpt;

/// <summary>A real affine map of a complex x. It acts on both parts alike, but its offset is real.</summary>
internal sealed class MapOnPairs(Map real) : Map
{
    // A stored matrix is built once for each shape of x, and all bound copies share it.
    private readonly ConcurrentDictionary<string, LinearOperator> built = new();
    private LinearOperator? matrix;
    private double[] atZero = [];

    public override Shape? Domain => real.Domain?.InPairs();

    internal override string Name => real.Name;

    internal override Shape OutputShape => matrix!.Range;

    internal override bool IsAffine => true;

    internal override bool CallsBack => real.CallsBack;

    internal override long Work => 2 * matrix?.StoredEntries ?? 0;

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        matrix!.Multiply(x, result);
        for (int i = 0; i < atZero.Length; i++)
            result[2 * i] += atZero[i];
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x) => matrix!;

    internal override void ListInputs(CallerInputs inputs) => real.ListInputs(inputs);

    private protected override void Prepare(Binding binding)
    {
        Map bound = real.Bind(new(Shape.OfPairs()));
        double[] origin = new double[bound.Shape.Size], offset = new double[bound.OutputShape.Size];
        bound.Apply(origin, offset);
        atZero = offset.ContainsAnyExcept(0.0) ? offset : [];
        if (built.TryGetValue(Shape.ToString(), out matrix))
            return;
        matrix = bound.Jacobian(origin).OnComplex();
        matrix.Range = bound.OutputShape.InPairs();
        if (matrix.IsExplicit)
            built[Shape.ToString()] = matrix;
    }
}
