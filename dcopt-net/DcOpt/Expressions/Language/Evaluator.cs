namespace DcOpt.Modelling;

/// <summary>Evaluates an expression outside a solve, at a point that is these variables one after another.</summary>
internal sealed class Evaluator
{
    private readonly InputOrder inputs;
    private readonly AffineForm output;

    public Evaluator(Expression expression, IReadOnlyList<Variable> variables)
    {
        var lowering = new Lowering([expression], variables);
        (inputs, output) = (lowering.Inputs, lowering.Forms[0]);
    }

    /// <summary>The values of an operation on constants.</summary>
    public static double[] Fold(Op op, AffineForm[] arguments)
    {
        var graph = new Graph();
        Atom[] inputs = Array.ConvertAll(arguments, argument => graph.Input(new(argument.Size)));
        AffineForm output = graph.Apply(op, Array.ConvertAll(inputs, input => input.Output));
        return Forward(new(graph, inputs), output, AffineForm.Concatenate(arguments).AllOffsets());
    }

    public double[] Value(ReadOnlySpan<double> x)
    {
        Require.Length(x.Length, inputs.Size, nameof(x), "the variables have");
        return output.IsConstant ? [.. output.AllOffsets()] : Forward(inputs, output, x);
    }

    /// <summary>The gradient of the weighted sum of the entries. Without weights it is that of their sum.</summary>
    public double[] Gradient(ReadOnlySpan<double> x, ReadOnlySpan<double> weights)
    {
        Require.That(inputs.Size > 0, "A gradient needs a variable.");
        Require.Length(x.Length, inputs.Size, nameof(x), "the variables have");
        weights = weights.IsEmpty ? Vec.Filled(output.Size, 1) : weights;
        Require.Length(weights.Length, output.Size, nameof(weights), "the expression has");
        var tape = new Tape(inputs, output);
        double[] gradient = new double[inputs.Size];
        tape.MoveTo(x);
        tape.Reverse(weights, gradient);
        return gradient;
    }

    private static double[] Forward(InputOrder inputs, AffineForm output, ReadOnlySpan<double> x)
    {
        double[] values = new double[output.Size];
        new Tape(inputs, output).Forward(x, values);
        return values;
    }
}
