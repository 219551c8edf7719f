using System.Runtime.InteropServices;

namespace DcOpt.Modelling;

/// <summary>
/// Turns expressions into the atoms and forms of a <see cref="DcOpt.Graph"/>, without recursion. It looks for no
/// structure, which is left to the compiler.
/// </summary>
internal sealed partial class Lowering
{
    private readonly Graph graph = new();
    private readonly Dictionary<Expression, Visit> visits = [];

    // Each node after its operands.
    private readonly List<Visit> order = [];

    /// <param name="roots">What to lower.</param>
    /// <param name="variables">The variables of x; null for those that the roots use, in order of creation.</param>
    public Lowering(IReadOnlyList<Expression> roots, IReadOnlyList<Variable>? variables)
    {
        Visit[] results = [.. roots.Select(Walk)];
        Variables = variables ?? [.. visits.Keys.OfType<Variable>().OrderBy(variable => variable.Serial)];
        MemoryBudget.Require(Variables.Sum(variable => (long)variable.RealShape.Size));
        Inputs = new(graph, [.. Variables.Select(variable => graph.Input(variable.RealShape))]);
        foreach (var (variable, input) in Variables.Zip(Inputs.Inputs))
        {
            if (visits.TryGetValue(variable, out Visit? visit))
                visit.Form = input.Output;
        }

        visits.Clear();
        LowerAll();
        Forms = [.. results.Select(result => result.Form!)];
    }

    public IReadOnlyList<Variable> Variables { get; }

    public InputOrder Inputs { get; }

    /// <summary>The rows of each root.</summary>
    public IReadOnlyList<AffineForm> Forms { get; }

    public static ArgumentException TooManyOperations() => new(
        $"A model may have at most {Expression.MaxOperations} operations. Write its loops as operations on arrays.");

    /// <summary>Lists what a root depends on, and counts the uses of each node.</summary>
    private Visit Walk(Expression root)
    {
        Stack<(Visit Visit, int Next)> pending = [];
        Visit first = Use(root, pending);
        while (pending.TryPop(out var top))
        {
            if (top.Next == top.Visit.Operands.Length)
            {
                order.Add(top.Visit);
                continue;
            }

            pending.Push((top.Visit, top.Next + 1));
            top.Visit.Operands[top.Next] = Use(top.Visit.Node.Operands[top.Next], pending);
        }

        return first;
    }

    private Visit Use(Expression node, Stack<(Visit, int)> pending)
    {
        ref Visit? visit = ref CollectionsMarshal.GetValueRefOrAddDefault(visits, node, out _);
        if (visit is null)
            pending.Push((visit = new(node), 0));
        if (visits.Count > Expression.MaxOperations)
            throw TooManyOperations();
        visit.Uses++;
        return visit;
    }

    private void LowerAll()
    {
        for (int i = 0; i < order.Count; i++)
        {
            Workers.CheckpointAt(i);
            Visit visit = order[i];
            Entries[] operands = Array.ConvertAll(visit.Operands, used => new Entries(used.Form!, used.Node.IsComplex));
            visit.Form ??= Lower(visit.Node, operands).Form;
            foreach (Visit operand in visit.Operands)
            {
                if (--operand.Uses == 0)
                    operand.Form = null;
            }
        }
    }

    private Entries Lower(Expression node, Entries[] operands) => node.Operation switch
    {
        Operation.Variable =>
            throw new ArgumentException($"{node} is not a variable of the model that was solved, so it has no value."),
        Operation.Constant => AffineForm.Constant((double[])node.Data!),
        Operation.Reshape => operands[0],
        Operation.View =>
            Take(operands[0], new Window(node.Parameters[0], [.. node.Shape.Extents], node.Parameters[1..])),
        Operation.Gather => Take(operands[0], node.Parameters),
        Operation.Concatenate => Concatenate(node, operands),
        Operation.Sum or Operation.Prod or Operation.Max or Operation.Min or Operation.Norm =>
            Reduce(node, operands[0]),
        Operation.CumSum => RunningSums(node, operands[0]),
        Operation.Sort => Sort(node, operands[0].Form),
        Operation.Fft or Operation.Ifft => Transform(node, operands[0]),
        Operation.MatMul => MatMul(Sizes.Of(node), operands[0], operands[1]),
        Operation.Solve => Solve(Sizes.Of(node), operands[0].Form, operands[1].Form),
        Operation.Premultiply or Operation.Postmultiply => MultiplyInPlace(node, operands[0]),
        Operation.LogDet => LogDet(node.Operands[0].Shape.Extents[^1], operands[0].Form),
        Operation.Eigvalsh => Eigenvalues(node.Shape.Extents[^1], operands[0].Form),
        Operation.Svdvals => SingularValues(node.Operands[0].Shape.Extents, operands[0]),
        Operation.Term => Apply(
            new Op.Apply((Term)node.Data!, Nodes.RequireDomain((Term)node.Data!, node.Operands[0])), operands[0].Form),
        _ => Entrywise(node, operands),
    };

    /// <summary>An atom, or its values if the arguments are constant.</summary>
    private AffineForm Apply(Op op, params AffineForm[] arguments) =>
        Array.TrueForAll(arguments, argument => argument.IsConstant)
            ? AffineForm.Constant(Evaluator.Fold(op, arguments))
            : graph.Apply(op, arguments);

    /// <summary>A node, and its rows for as long as others need them.</summary>
    private sealed class Visit(Expression node)
    {
        public Expression Node { get; } = node;

        public Visit[] Operands { get; } = node.Operands.Length == 0 ? [] : new Visit[node.Operands.Length];

        public int Uses { get; set; }

        public AffineForm? Form { get; set; }
    }
}
